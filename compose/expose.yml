# Opens the testbed to other machines: the API with a token, and Redis with its password and TLS.
#   VFLOOD_ADDRESS=<this machine's IPv4 address> docker compose -f docker-compose.yml -f compose/expose.yml up
# docs/deployment.md tells where the token is, and how another machine joins.
services:
  redis:
    environment:
      PUBLIC_ADDRESS: ${VFLOOD_ADDRESS:?set it to the IPv4 address at which other machines reach this one}
      PUBLIC_PORT: ${VFLOOD_REDIS_PORT:-6380}
    ports:
      - ${VFLOOD_ADDRESS}:${VFLOOD_REDIS_PORT:-6380}:6380

  orchestrator:
    environment:
      VFLOOD_PUBLISHED_ON_LOOPBACK: "false"
      VFLOOD_TOKEN_FILE: /secrets/token
    ports:
      - ${VFLOOD_ADDRESS}:${VFLOOD_PORT:-8080}:8080

  agent:
    # Other machines' agents send VXLAN packets straight to these, which a Docker bridge would hide.
    network_mode: host
    environment:
      VFLOOD_REDIS_FILE: /secrets/join/redis-url
      NODE_EXTRA_CA_CERTS: /secrets/join/redis.crt
