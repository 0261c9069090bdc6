name: paper-figure-9
description: "Figure 9: vFlood's gain for large transfers, of 10 MB and 100 MB."
repetitions: 3
# Open: the sender's company, here that of Figure 6. The paper's 100 transfers of each would take an hour and a half.
# Once vanilla's window has reached the TX ring, vFlood's lead stops growing. A lasting 19 % would
# need losses or a small socket buffer, and the paper mentions neither.
tcp: linux-2.6.18
link: { rate: 1Gbit, delay: 0ms, loss: 0% }
vflood: { buffer: 2048, control: channel }
hosts:
  server:
    scheduler: turns
    neighbours: { count: 2, load: 60% }
    guests:
      # Linux 2.6.18 grows its window by the ACK, not by the segment.
      sender: { load: 60%, tcpOptions: { windowGrowth: per-ack } }
  client:
    scheduler: none
    guests:
      receiver: {}
workload: { kind: transfer, from: sender, to: receiver }
sweep:
  offload: [none, vflood]
  (workload.size, workload.count): [[10MB, 20], [100MB, 5]]
