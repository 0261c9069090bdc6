name: olio
description: What sharing a core costs Apache Olio, a web site on four VMs, and how much of it vFlood and vSnoop win back.
# In each repetition, all five points get the same data, and users who make the same choices.
repetitions: 5
unshared: true
seed: 1
tcp: linux-2.6.18
link: { rate: 1Gbit, delay: 0ms, loss: 0% }
# The paper's §5.2 gives each VM a buffer of 4096 segments. Here dom0 steers each guest over its Redis channel.
vflood: { buffer: 4096, control: channel }
hosts:
  # Four VMs on four hosts, each with one neighbour, as in §5.2. A packet waits only while the core is busy, and Olio's
  # servers leave a present-day core nearly idle. So both VMs carry the 60 % load of §5.1, not §5.2's 30 %: together
  # they fill the core, and each runs for whole slices. Their Linux 2.6.18 grows its window by the ACK.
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
  # The load generator's machine is not virtualized.
  client:
    scheduler: none
    guests:
      driver: {}
workload:
  kind: olio
  # Many more users would fill the web guest's TX ring, 240 segments a turn, and the run would measure the ring.
  users: 50
  # Under Olio's own 5 s cycle, users mostly wait, and ops/s hardly depends on the replies. With a cycle shorter than an
  # operation they mostly wait for the site, and ops/s follows response time.
  pacing: cycle
  meanDelay: 1s
  # Users begin as after a long visit, so the ramp-up needs only to fill the site with operations under way.
  start: warm
  stagger: 0s
  rampUp: 6s
  steady: 11s
  rampDown: 0s
  # Faban's rule would leave out a quarter of so short a steady state, and more of a slow configuration's.
  counting: ends
  # The original's traffic, as in olio-paper.
  revalidate: true
  keepAlive: 15s
  maxClients: 150
  pages: streamed
  databasePing: true
  nfsCalls: separate
  nfsInFlight: 16
sweep:
  offload: [none, vflood, vsnoop, both]
