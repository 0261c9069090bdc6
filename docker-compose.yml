# `docker compose up`, then open http://localhost:8080. docs/deployment.md explains the overrides in compose/.

x-confined: &confined
  init: true
  restart: unless-stopped
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: [no-new-privileges:true]
  logging:
    driver: json-file
    options: { max-size: 10m, max-file: "3" }

services:
  redis:
    <<: *confined
    build: { context: ., dockerfile: images/Dockerfile, target: redis }
    volumes:
      - redis:/data
      - secrets:/secrets
    healthcheck:
      test: REDISCLI_AUTH=$$(cat /secrets/redis-password) redis-cli ping | grep -q PONG
      interval: 5s # The others wait for the first answer.
      start_period: 1m

  orchestrator:
    <<: *confined
    build: { context: ., dockerfile: images/Dockerfile, target: orchestrator }
    depends_on:
      redis: { condition: service_healthy }
    environment:
      VFLOOD_REDIS_FILE: /secrets/redis-url
      VFLOOD_HOST: 0.0.0.0
      VFLOOD_PUBLISHED_ON_LOOPBACK: "true"
      VFLOOD_AGENT_WAIT: ${VFLOOD_AGENT_WAIT:-}
    ports:
      - 127.0.0.1:${VFLOOD_PORT:-8080}:8080
    volumes:
      - results:/data
      - secrets:/secrets:ro
    stop_grace_period: 30s
    healthcheck:
      test: [CMD, curl, --fail, --silent, --output, /dev/null, "http://127.0.0.1:8080/healthz"]
      interval: 30s # Each check starts a process beside the experiments.
      start_period: 1m

  agent:
    <<: *confined
    build: { context: ., dockerfile: images/Dockerfile, target: agent }
    depends_on:
      redis: { condition: service_healthy }
    deploy:
      replicas: 5 # One emulated host each. Olio needs five.
    environment:
      VFLOOD_REDIS_FILE: /secrets/redis-url
    volumes:
      - secrets:/secrets:ro
      - state:/state # Shared, so that the others sweep what a killed agent left.
    devices: [/dev/net/tun]
    cgroup: private
    cap_add:
      - SYS_ADMIN # namespaces, mounts, BPF
      - NET_ADMIN # TUN, VXLAN, tc, TCP settings
      - SYS_NICE # dom0 ends slices on time on a busy machine
      - SYS_CHROOT # a guest's programs enter its mounts
      - SETUID # guests' programs become nobody ...
      - SETGID
      - SETPCAP # ... and give up all capabilities for good
      - CHOWN # guests' folders belong to nobody ...
      - DAC_OVERRIDE # ... and the agent still fills and removes them ...
      - FOWNER # ... also where they are sticky
      - KILL # stop guests' programs
      - DAC_READ_SEARCH # Olio's NFS server opens files by handle
    security_opt:
      - no-new-privileges:true
      - apparmor=unconfined # Docker's profile forbids every mount
      - label=disable # So does SELinux's type for containers
      - seccomp=images/agent-seccomp.json # Docker's profile forbids pivot_root
    stop_grace_period: 30s
    healthcheck:
      # The agent touches the file with each heartbeat that Redis has taken.
      test: find /tmp/healthy -newermt '-10 seconds' | grep -q .
      interval: 30s
      start_period: 1m

networks:
  default:
    driver_opts:
      com.docker.network.driver.mtu: 9216 # Room for VXLAN around a guest's largest jumbo frame

volumes:
  results:
  redis:
  secrets:
  state:
