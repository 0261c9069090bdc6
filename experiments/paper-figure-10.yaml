name: paper-figure-10
description: "Figure 10: vFlood's gain with three VMs on the core, each at 40, 60 or 80 % load."
repetitions: 3
# Stated in §5.1: the loads and 100 transfers. Open: the sizes, as for Figure 7.
# At 250 KB and 40 %, vanilla takes nine rounds for its 173 segments. Its median moves in whole
# rounds, so a few runs that land on one step show nothing of the next. The window starts at 3
# segments, as Linux 2.6.18's does towards a known peer. Starting at 2 changed nothing, and growing
# by the segment gave 5.9×. Today's receiver acknowledges 2.6 segments at a time or more.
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
workload: { kind: transfer, from: sender, to: receiver, count: 100 }
sweep:
  offload: [none, vflood]
  workload.size: [50KB, 100KB, 250KB, 500KB, 1MB]
  hosts.server.neighbours.load, hosts.server.guests.sender.load: [40%, 60%, 80%]
