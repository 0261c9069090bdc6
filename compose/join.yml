# Only agents, which work for a testbed on another machine that runs compose/expose.yml.
#   docker compose -f docker-compose.yml -f compose/join.yml up
# First copy that testbed's folder `join` here, as docs/deployment.md shows.
services:
  redis:
    profiles: [not-on-this-machine]

  orchestrator:
    profiles: [not-on-this-machine]

  agent:
    depends_on: !reset {}
    # Other machines' agents send VXLAN packets straight to these, which a Docker bridge would hide.
    network_mode: host
    environment:
      NODE_EXTRA_CA_CERTS: /secrets/redis.crt
    volumes:
      - type: bind
        source: ${VFLOOD_JOIN:-./join}
        target: /secrets
        read_only: true
