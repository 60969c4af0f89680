# docker compose up -d && docker compose logs -f
# Settings go in config/hangar.env. docs/operations.md explains the rest.
services:
  hangar:
    build:
      context: .
      dockerfile: images/server/Dockerfile
      args:
        BUILD_IMAGE: ${HANGAR_BUILD_IMAGE:-node:24-bookworm}
        BASE_IMAGE: ${HANGAR_BASE_IMAGE:-node:24-bookworm-slim}
        HTTPS_PROXY:
        HTTP_PROXY:
        NO_PROXY:
        https_proxy:
        http_proxy:
        no_proxy:
    restart: unless-stopped
    init: true
    stop_grace_period: 30s
    cap_drop: [ALL]
    # To read a settings file and a socket that belong to another user.
    cap_add: [DAC_OVERRIDE]
    security_opt: ["no-new-privileges:true"]
    ports:
      - "${HANGAR_HOST:-127.0.0.1}:${HANGAR_PORT:-3000}:${HANGAR_PORT:-3000}"
      - "${HANGAR_HOST:-127.0.0.1}:${HANGAR_PREVIEW_PORT:-3001}:${HANGAR_PREVIEW_PORT:-3001}"
    environment:
      HANGAR_PORT: ${HANGAR_PORT:-3000}
      HANGAR_PREVIEW_PORT: ${HANGAR_PREVIEW_PORT:-3001}
      # Passed on from your shell or from .env, if they are set there.
      HANGAR_PUBLIC_URL:
      HANGAR_MASTER_KEY:
      HANGAR_BOOTSTRAP_TOKEN:
      HANGAR_BASE_IMAGE:
      ANTHROPIC_API_KEY:
      OPENAI_API_KEY:
      OPENCODE_API_KEY:
      GEMINI_API_KEY:
      OPENROUTER_API_KEY:
      HTTPS_PROXY:
      HTTP_PROXY:
      NO_PROXY:
      https_proxy:
      http_proxy:
      no_proxy:
    volumes:
      - data:/data
      - ${HANGAR_CONFIG_DIR:-./config}:/config:ro
      # Agents are containers of the host's engine, beside this one.
      - ${DOCKER_SOCKET:-/var/run/docker.sock}:/var/run/docker.sock
    logging:
      driver: json-file
      options: { max-size: 20m, max-file: "5" }

volumes:
  data:
