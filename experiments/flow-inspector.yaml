name: flow-inspector
description: A few traced transfers, packet by packet, with and without vFlood.
repetitions: 3
seed: 1
tcp: linux-2.6.18
vflood: { control: channel }
hosts:
  # The paper's Figure 1: three VMs take turns on one core, and one of them sends to a machine that is not virtualized.
  server:
    scheduler: turns
    neighbours: { count: 2, load: 60% }
    guests:
      sender: { load: 60% }
  client:
    scheduler: none
    # Figure 1 supposes a round trip of 1 ms, which also sets vFlood's bursts apart on the time axis.
    link: { delay: 1ms }
    guests:
      receiver: {}
workload: { kind: transfer, from: sender, to: receiver, size: 100KB, count: 5 }
evidence: { trace: true, pcap: true }
sweep:
  offload: [none, vflood]
