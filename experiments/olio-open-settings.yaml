name: olio-open-settings
description: A small olio-paper, on which to try the settings that the paper leaves open.
repetitions: 3
# The set-up of olio-paper, which gives the reasons, with fewer users and a shorter steady state.
# Change one setting, as with --set workload.revalidate=false. olio-exploration varies them together.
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
  users: 50
  start: warm
  stagger: 0s
  rampUp: 6s
  steady: 40s
  rampDown: 0s
  keepAlive: 15s
  maxClients: 150
  pages: streamed
  databasePing: true
  nfsCalls: separate
  nfsInFlight: 16
sweep:
  offload: [none, vflood, vsnoop, both]
