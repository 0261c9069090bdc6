# For Docker Compose 2.24.4 or later against the socket of Podman, run as root.
#   DOCKER_HOST=unix:///run/podman/podman.sock docker compose -f docker-compose.yml -f compose/podman.yml up
services:
  agent:
    # Compose sends a seccomp profile's text, which Podman takes for a path. Podman's own profile allows what agents do.
    security_opt: !override
      - no-new-privileges:true
      - apparmor=unconfined
      - label=disable
