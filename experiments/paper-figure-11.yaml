name: paper-figure-11
description: "Figure 11: vFlood's gain from 50 KB to 1 GB, and the size at which it peaks."
repetitions: 3
# Stated in §5.1: three VMs at 40 %, and a TX ring of 240 slots. Open: the sizes in between.
# Larger sizes get fewer transfers: one of 1 GB takes over four minutes.
# The peak is flat, since vanilla takes nine rounds for both 250 and 340 KB.
tcp: linux-2.6.18
link: { rate: 1Gbit, delay: 0ms, loss: 0% }
vflood: { buffer: 2048, control: channel }
hosts:
  server:
    scheduler: turns
    neighbours: { count: 2, load: 40% }
    guests:
      # Linux 2.6.18 grows its window by the ACK, not by the segment.
      sender: { load: 40%, tcpOptions: { windowGrowth: per-ack } }
  client:
    scheduler: none
    guests:
      receiver: {}
workload: { kind: transfer, from: sender, to: receiver }
sweep:
  offload: [none, vflood]
  (workload.size, workload.count):
    [
      [50KB, 100],
      [100KB, 100],
      [170KB, 100],
      [250KB, 100],
      [340KB, 100],
      [400KB, 100],
      [680KB, 50],
      [1MB, 50],
      [10MB, 10],
      [100MB, 3],
      [1GB, 1],
    ]
