name: olio-quick
description: A short Apache Olio run on four crowded hosts, with vFlood, with vSnoop, with both and with neither.
repetitions: 3
seed: 1
tcp: linux-2.6.18
link: { rate: 1Gbit, delay: 0ms, loss: 0% }
# The paper's §5.2 gives each VM a buffer of 4096 segments.
vflood: { buffer: 4096 }
hosts:
  # Four VMs on four hosts, each with one neighbour, as in §5.2. A packet waits only while the core is busy, and Olio's
  # servers leave a present-day core nearly idle. So both VMs carry the 60 % load of §5.1, not §5.2's 30 %: together
  # they fill the core, and each runs for whole slices.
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
  # The load generator's machine is not virtualized.
  client:
    scheduler: none
    guests:
      driver: {}
workload:
  kind: olio
  # An operation takes about 2 s here, so this many users bring several hundred operations to steady state, and several
  # of AddPerson, the rarest. Many more would fill the web guest's TX ring, 240 segments a turn, and the run would
  # measure the ring instead of the delay.
  users: 50
  # Under Olio's own 5 s cycle, users mostly wait, and ops/s hardly depends on the replies. With a cycle shorter than an
  # operation they mostly wait for the site, and ops/s follows response time.
  pacing: cycle
  meanDelay: 1s
  # About three operations for each user, to leave the fast start behind.
  rampUp: 6s
  steady: 30s
  # Nothing that ends in the ramp-down counts, so it is kept short.
  rampDown: 1s
  # As Olio 0.2 and Apache ship them. Both shrink vFlood's gain: revalidations are round trips that it cannot save, and
  # a kept connection keeps its window while it is in use.
  revalidate: true
  keepAlive: 5s
sweep:
  offload: [none, vflood, vsnoop, both]
