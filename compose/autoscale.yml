# The orchestrator starts agents when the queue needs more hosts, and removes them when they are idle.
#   docker compose -f docker-compose.yml -f compose/autoscale.yml up
# Whoever holds the Docker socket is root on the machine: see docs/security.md.
services:
  orchestrator:
    environment:
      VFLOOD_DOCKER: /run/docker.sock
      VFLOOD_AUTOSCALE: ${VFLOOD_AUTOSCALE:-8}
      VFLOOD_AUTOSCALE_IDLE: ${VFLOOD_AUTOSCALE_IDLE:-60}
    volumes:
      - ${DOCKER_SOCKET:-/var/run/docker.sock}:/run/docker.sock
    # The socket's group differs between machines. Root lasts just long enough to join it.
    user: root
    cap_add: [SETUID, SETGID]
    entrypoint:
      - sh
      - -c
      - exec setpriv --reuid vflood --regid vflood --groups "$$(stat -c %g /run/docker.sock)" vflood orchestrator
    init: false # It would stay root, and without CAP_KILL could not pass SIGTERM on.

  agent:
    deploy:
      replicas: 1 # The one that the others are copied from.
