# The server, for docker-compose.yml. Its context is the repository's root.
# The first stage has a compiler, for platforms on which SQLite has no ready binary.
ARG BUILD_IMAGE=node:24-bookworm
ARG BASE_IMAGE=node:24-bookworm-slim

FROM ${BUILD_IMAGE} AS build
WORKDIR /app
COPY scripts/install-if-missing.js scripts/packages.js scripts/
COPY package.json package-lock.json ./
# A build image that has /app/node_modules needs no network.
RUN node scripts/install-if-missing.js
COPY . .
RUN node scripts/build-web.js && node scripts/build-server.js && node scripts/prune.js && rm -r scripts

FROM ${BASE_IMAGE}
COPY --from=build /app /app
RUN ln -s /app/bin/hangar.js /usr/local/bin/hangar && install -d -m 700 /data
WORKDIR /app
ENV HANGAR_HOST=0.0.0.0 HANGAR_PORT=3000 HANGAR_RUNTIME=docker HANGAR_DATA_DIR=/data HANGAR_CONFIG_DIR=/config

# The long start is for the first build of the agent image.
HEALTHCHECK --interval=10s --timeout=10s --start-period=30m CMD ["node", "-e", \
  "fetch(`http://127.0.0.1:${process.env.HANGAR_PORT}/api/health`).then(({ ok }) => process.exit(ok ? 0 : 1))"]

# It runs as root, since whoever may use the engine's socket is root on the host anyway.
ENTRYPOINT ["hangar"]
CMD ["serve"]
