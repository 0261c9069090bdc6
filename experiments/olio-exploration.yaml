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

# Results from two cores of an AMD EPYC: vanilla's ops/s, and each offload's gain. ‡ marks a
# degraded point. These rows have 200 users, and a gain is good to about ±0.2.
# The pace is Olio's 5 s cycle, or a think time.
# The limits are 150 clients and 16 NFS calls.
#   Pace   Revalidate  Keep-alive  Limits  RX ring  Vanilla  vFlood  vSnoop  Both
#   1 s    No          Off         Yes     256      23.4     1.25    1.49    1.31 ‡
#   None   No          15 s        No      256      51.6     1.02    1.30 ‡  1.25 ‡
#   None   Yes         15 s        Yes     256      34.0     0.91    1.13    1.05 ‡
#   Cycle  Yes         Off         No      256      33.9 ‡   0.80 ‡  0.92 ‡  1.00 ‡
#   None   No          Off         No      4096     59.5 ‡   1.04 ‡  1.04 ‡  1.00 ‡
#   None   Yes         Off         Yes     4096     33.6     0.86 ‡  0.93 ‡  0.94 ‡
#   1 s    Yes         15 s        No      4096     58.3     0.89 ‡  0.87 ‡  0.91 ‡
#   Cycle  No          15 s        Yes     4096     31.6     1.00 ‡  1.00    0.99
# In the first three rows vanilla drops 470 to 1,500 segments at the web guest's ring in a run, and
# has 300 to 700 retransmission timeouts. vSnoop leaves a third of the timeouts or fewer. With a
# ring of 4096 nothing is dropped. No set-up gave both together the paper's 59.5 %.
#
# In the eight set-ups with 50 users, vanilla gave 9.4 to 39.7 ops/s. vFlood gained 0.95 to 1.04,
# vSnoop 0.94 to 1.06, and both 0.97 to 1.07, each good to about ±0.08.
#
# These are three runs of the preset olio with `like` set on its four hosts. A gain is good to
# between ±0.1 and ±0.6.
#   Model                         Vanilla  vFlood  vSnoop  Both
#   xen-2011                      16.3     0.90    0.95    0.90
#   xen-credit                    29.9     0.81 ‡  0.88    0.71 ‡
#   xen-credit2                   35.7 ‡   0.89 ‡  0.85 ‡  0.73 ‡
#   kvm                           30.6     0.80 ‡  0.80 ‡  0.81 ‡
#   lambda-128mb                  3.7 ‡    0.73 ‡  0.89 ‡  0.75 ‡
#   google-functions-quarter-cpu  14.6     0.78    0.92    0.82
# A guest's work comes in bursts, so the real CPU can cause these losses even in a good run. Under
# Google's quota, vFlood's 0.78× (0.68–0.90) became 0.99× (0.93–1.06) with 15 users, and 1.02×
# (0.85–1.24) under `control: window`.
