name: olio-fitted
description: olio-paper with one open setting changed, so that a user's delay counts from an operation's end.
repetitions: 3
# The set-up of olio-paper, which gives the reasons, with a shorter steady state.
tcp: linux-2.6.18
link: { rate: 1Gbit, delay: 0ms, loss: 0% }
vflood: { buffer: 4096, control: channel }
hosts:
  web-host:
    scheduler: turns
    neighbours: { count: 1, load: 30% }
    guests:
      web: { load: 60%, tcpOptions: { windowGrowth: per-ack } }
  database-host:
    scheduler: turns
    neighbours: { count: 1, load: 30% }
    guests:
      database: { load: 60%, tcpOptions: { windowGrowth: per-ack } }
  cache-host:
    scheduler: turns
    neighbours: { count: 1, load: 30% }
    guests:
      cache: { load: 60%, tcpOptions: { windowGrowth: per-ack } }
  files-host:
    scheduler: turns
    neighbours: { count: 1, load: 30% }
    guests:
      files: { load: 60%, tcpOptions: { windowGrowth: per-ack } }
  client:
    scheduler: none
    guests:
      driver: {}
workload:
  kind: olio
  users: 200
  start: warm
  stagger: 0s
  rampUp: 20s
  steady: 120s
  rampDown: 0s
  keepAlive: 15s
  maxClients: 150
  pages: streamed
  databasePing: true
  nfsCalls: separate
  nfsInFlight: 16
  # The paper does not say which pacing it used. This one brings vanilla near its 31.7 ops/s with the default, lighter traffic.
  pacing: think
  meanDelay: 5s
sweep:
  offload: [none, vflood, vsnoop, both]
