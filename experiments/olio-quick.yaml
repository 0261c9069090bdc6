name: olio-quick
description: A short Apache Olio run on four crowded hosts, with vFlood, with vSnoop, with both and with neither.
repetitions: 3
seed: 1
# The hosts and users of olio, which gives the reasons, with the workload's default traffic and no unshared point.
tcp: linux-2.6.18
link: { rate: 1Gbit, delay: 0ms, loss: 0% }
vflood: { buffer: 4096 }
hosts:
  web-host:
    scheduler: turns
    neighbours: { count: 1, load: 60% }
    guests:
      web: { load: 60% }
  database-host:
    scheduler: turns
    neighbours: { count: 1, load: 60% }
    guests:
      database: { load: 60% }
  cache-host:
    scheduler: turns
    neighbours: { count: 1, load: 60% }
    guests:
      cache: { load: 60% }
  files-host:
    scheduler: turns
    neighbours: { count: 1, load: 60% }
    guests:
      files: { load: 60% }
  client:
    scheduler: none
    guests:
      driver: {}
workload:
  kind: olio
  users: 50
  pacing: cycle
  meanDelay: 1s
  start: warm
  stagger: 0s
  rampUp: 6s
  steady: 14s
  rampDown: 0s
  counting: ends
sweep:
  offload: [none, vflood, vsnoop, both]
