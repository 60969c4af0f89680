# Hangar builds this on first start. It adds two files to the context: `opencode`, the pinned Linux binary for the
# engine's architecture, and `supervisor.mjs`, bundled from src/programs/supervisor.
ARG BASE_IMAGE=node:24-bookworm-slim
FROM ${BASE_IMAGE}

# A base that has all of these needs no network.
RUN packages="ca-certificates curl git procps python3 python3-pip python3-venv ripgrep"; \
    dpkg -s $packages >/dev/null 2>&1 || \
    { apt-get update && apt-get install -y --no-install-recommends $packages && rm -rf /var/lib/apt/lists/*; }

RUN { getent passwd 1000 >/dev/null || useradd --uid 1000 agent; } && \
    install -d -o 1000 -g 1000 /workspace /home/agent

COPY opencode /usr/local/bin/opencode
COPY link.py supervisor.mjs /opt/hangar/

# The root file system is read-only. The supervisor has global installs go to the home folder.
ENV HOME=/home/agent \
    LANG=C.UTF-8 \
    PIP_BREAK_SYSTEM_PACKAGES=1

USER 1000:1000
WORKDIR /workspace
ENTRYPOINT []
CMD ["node", "/opt/hangar/supervisor.mjs"]
