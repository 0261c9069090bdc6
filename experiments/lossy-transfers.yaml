name: lossy-transfers
description: Transfers of 1 MB from a crowded VM over a lossy link, where vFlood keeps going offline and coming back.
repetitions: 5
seed: 1
tcp: linux-2.6.18
# Both hosts' links lose packets, so ACKs are lost too.
link: { rate: 1Gbit, delay: 0ms, loss: 1% }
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
workload: { kind: transfer, from: sender, to: receiver, size: 1MB, count: 10 }
sweep:
  offload: [none, vflood]
  link.loss: [0.1%, 1%]
