name: modern-tcp
description: Does vFlood still matter with today's TCP, or with shorter slices?
repetitions: 3
# Figure 6's set-up. The modern profile is CUBIC with an initial window of 10 and segmentation offload.
tcp: linux-2.6.18
link: { rate: 1Gbit, delay: 0ms, loss: 0% }
vflood: { buffer: 2048 }
hosts:
  server:
    scheduler: turns
    neighbours: { count: 2, load: 60% }
    guests:
      sender: { load: 60% }
  client:
    scheduler: none
    guests:
      receiver: {}
workload: { kind: transfer, from: sender, to: receiver, size: 100KB, count: 50 }
sweep:
  offload: [none, vflood]
  hosts.server.slice: [30ms, 10ms, 5ms, 1ms]
  tcp: [linux-2.6.18, modern]
