# docker build -t hangar-server -f images/server/Dockerfile .
# HANGAR_NODE=$(hostname) docker stack deploy -c docker-stack.yml hangar
# Settings go in config/hangar.env. docs/swarm.md explains the rest.
version: "3.8"

services:
  hangar:
    image: ${HANGAR_SERVER_IMAGE:-hangar-server}
    init: true
    stop_grace_period: 30s
    cap_drop: [ALL]
    # To read a settings file and a socket that belong to another user.
    cap_add: [DAC_OVERRIDE]
    # The nodes dial the manager's own address. And Swarm would publish a port on every interface, even one meant for loopback.
    networks: [host]
    # Swarm would restart the server whenever the Swarm has no leader, which mends nothing.
    healthcheck: { disable: true }
    environment:
      HANGAR_RUNTIME: swarm
      HANGAR_HOST: ${HANGAR_HOST:-127.0.0.1}
      HANGAR_PORT: ${HANGAR_PORT:-3000}
      HANGAR_PREVIEW_PORT: ${HANGAR_PREVIEW_PORT:-3001}
      # Passed on from your shell, if they are set there.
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
      - ${DOCKER_SOCKET:-/var/run/docker.sock}:/var/run/docker.sock
    logging:
      driver: json-file
      options: { max-size: 20m, max-file: "5" }
    deploy:
      endpoint_mode: dnsrr
      placement:
        # On any other manager it would start on an empty volume.
        constraints: ["node.hostname == ${HANGAR_NODE:?name the manager that is to hold the data}"]

networks:
  host: { external: true }

volumes:
  # Compose gives its volume the same name, in a folder named hangar.
  data: { name: "${HANGAR_DATA_VOLUME:-hangar_data}" }
