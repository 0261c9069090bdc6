name: olio-paper
description: Apache Olio with the settings that the paper states (§5.2, Table 1), in all four configurations.
repetitions: 3
seed: 1
# Why an offload can lose on two busy cores. These are means from the traces of three runs of 17 s,
# with the default traffic:
#                                             Vanilla      vSnoop, one run   vSnoop, two runs
#   The machine was busy                      78 to 86 %   85 %              92 to 93 %
#   The web guest's turns of a whole slice    35 %         33 %              68 %
#   A query's time in the database guest      6.3 ms       6.3 ms            10.0 ms
#   From a reply to the next query            14 ms        16 ms             27 ms
#   ops/s                                     36.5         37.4              33.9
# Early ACKs also take slots in a sender's RX ring, but the loss remains with a ring of 4096.
tcp: linux-2.6.18
link: { rate: 1Gbit, delay: 0ms, loss: 0% }
# Stated: a buffer of 4096 segments for each VM.
vflood: { buffer: 4096, control: channel }
hosts:
  # Stated: four VMs on four hosts, each sharing its core with one other VM at 30 % load.
  # Open: the guests' own load. The emulated core is as idle as a present-day one, where PHP and MySQL kept the paper's
  # busy, so `load` has to stand in for their work. 60 % is the load that the paper gives its VMs in §5.1.
  # Their Linux 2.6.18 grows its window by the ACK, not by the segment.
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
  # Faban's machine is not virtualized.
  client:
    scheduler: none
    guests:
      driver: {}
workload:
  kind: olio
  # Stated: 200 users, and 30 + 300 + 30 s.
  users: 200
  rampUp: 30s
  steady: 300s
  rampDown: 30s
  # Olio's users all begin logged out, with empty caches, and take minutes to settle. These begin as they would be by then.
  start: warm
  stagger: 0s
  # Open, so all as Olio 0.2 ships them. Its cycle holds 200 users to 40.3 ops/s however fast the replies are, which is
  # less than two of the paper's four rates: look for a gain in response time too.
  pacing: cycle
  meanDelay: 5s
  revalidate: true
  # As the original application, Debian's Apache of 2011 and Linux 2.6.18's NFS client have them.
  keepAlive: 15s
  maxClients: 150
  pages: streamed
  databasePing: true
  nfsCalls: separate
  nfsInFlight: 16
sweep:
  offload: [none, vflood, vsnoop, both]
