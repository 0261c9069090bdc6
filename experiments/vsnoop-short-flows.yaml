name: vsnoop-short-flows
description: Short transfers into a VM that shares its core with two busy VMs, with and without vSnoop.
repetitions: 5
seed: 1
tcp: linux-2.6.18
link: { rate: 1Gbit, delay: 0ms, loss: 0% }
hosts:
  # The mirror image of short-flows: here the crowded VM receives.
  server:
    scheduler: turns
    neighbours: { count: 2, load: 60% }
    guests:
      receiver: { load: 60% }
  client:
    scheduler: none
    guests:
      sender: {}
workload: { kind: transfer, from: sender, to: receiver, size: 100KB, count: 10 }
sweep:
  offload: [none, vsnoop]
  workload.size: [100KB, 1MB]
