# Guests can run in this engine's images: `image: NAME` in a spec.
#   docker compose -f docker-compose.yml -f compose/images.yml up
# Whoever holds the Docker socket is root on the machine: see docs/security.md.
services:
  agent:
    environment:
      VFLOOD_DOCKER: /run/docker.sock
    volumes:
      - ${DOCKER_SOCKET:-/var/run/docker.sock}:/run/docker.sock
