name: olio
description: What sharing a core costs Apache Olio, a web site on four VMs, and how much vFlood and vSnoop win back. About 9 minutes.
repetitions: 5
unshared: true
seed: 1
tcp: linux-2.6.18
link: { rate: 1Gbit, delay: 0ms, loss: 0% }
vflood: { buffer: 4096, control: channel }
hosts:
  web-host:
    scheduler: turns
    neighbours: { count: 1, load: 60% }
    guests:
      web: { load: 60%, tcpOptions: { windowGrowth: per-ack } }
  database-host:
    scheduler: turns
    neighbours: { count: 1, load: 60% }
    guests:
      database: { load: 60%, tcpOptions: { windowGrowth: per-ack } }
  cache-host:
    scheduler: turns
    neighbours: { count: 1, load: 60% }
    guests:
      cache: { load: 60%, tcpOptions: { windowGrowth: per-ack } }
  files-host:
    scheduler: turns
    neighbours: { count: 1, load: 60% }
    guests:
      files: { load: 60%, tcpOptions: { windowGrowth: per-ack } }
  client:
    scheduler: none
    guests:
      driver: {}
workload:
  kind: olio
  users: 50
  meanDelay: 1s
  start: warm
  stagger: 0s
  rampUp: 5s
  steady: 14s
  rampDown: 0s
  counting: ends
  keepAlive: 15s
  maxClients: 150
  pages: streamed
  databasePing: true
  nfsCalls: separate
  nfsInFlight: 16
sweep:
  offload: [none, vflood, vsnoop, both]
