name: olio-exploration
description: An exploration of the settings that the paper leaves open for Olio, varied together over 16 set-ups.
# Too few for a useful interval. Confirm a set-up by running it alone, with another seed and more repetitions.
repetitions: 2
seed: 1
# The set-up of olio-paper, which gives the reasons, with the short runs of olio.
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
  start: warm
  stagger: 0s
  rampUp: 9s
  steady: 14s
  rampDown: 0s
  counting: ends
  pages: streamed
  databasePing: true
  nfsCalls: separate
sweep:
  # A fractional factorial design: for any two settings, each value of one meets the other's values in equal shares.
  # The pace counts as one setting. So do the two limits, and the RX rings of the two guests that can fill theirs.
  (workload.pacing, workload.meanDelay, workload.users, workload.revalidate, workload.keepAlive, workload.maxClients, workload.nfsInFlight, hosts.web-host.rxRing, hosts.files-host.rxRing):
    - [cycle, 5s, 50, true, 15s, 150, 16, 256, 256]
    - [cycle, 5s, 50, false, 0s, null, null, 4096, 4096]
    - [cycle, 5s, 200, true, 0s, null, null, 256, 256]
    - [cycle, 5s, 200, false, 15s, 150, 16, 4096, 4096]
    - [think, 1s, 50, true, 0s, 150, 16, 4096, 4096]
    - [think, 1s, 50, false, 15s, null, null, 256, 256]
    - [think, 1s, 200, true, 15s, null, null, 4096, 4096]
    - [think, 1s, 200, false, 0s, 150, 16, 256, 256]
    - [think, 0s, 50, true, 15s, null, null, 4096, 4096]
    - [think, 0s, 50, true, 0s, null, null, 256, 256]
    - [think, 0s, 50, false, 15s, 150, 16, 4096, 4096]
    - [think, 0s, 50, false, 0s, 150, 16, 256, 256]
    - [think, 0s, 200, true, 15s, 150, 16, 256, 256]
    - [think, 0s, 200, true, 0s, 150, 16, 4096, 4096]
    - [think, 0s, 200, false, 15s, null, null, 256, 256]
    - [think, 0s, 200, false, 0s, null, null, 4096, 4096]
  offload: [none, vflood, vsnoop, both]
