name: short-flows
description: Short transfers from a VM that shares its core with two busy VMs, with and without vFlood.
repetitions: 3
unshared: true
seed: 1
tcp: linux-2.6.18
link: { rate: 1Gbit, delay: 0ms, loss: 0% }
hosts:
  # Paper §5.1: three VMs on one core, each at 60 % load, sending to a machine that is not virtualized.
  server:
    scheduler: turns
    neighbours: { count: 2, load: 60% }
    guests:
      sender: { load: 60% }
  client:
    scheduler: none
    guests:
      receiver: {}
workload: { kind: transfer, from: sender, to: receiver, size: 100KB, count: 10 }
sweep:
  offload: [none, vflood]
  workload.size: [100KB, 1MB]
