name: paper-table-2
description: "Table 2: what each of vFlood's routines costs per packet, from a profile of dom0."
repetitions: 3
# Stated in §5.3: iperf for 20 s under a sampling profiler. Open: the sender's company, here that of Figure 6.
# The transfer workload stands in for iperf.
offload: vflood
# When you compare the routines, note that one ACK releases 24 segments here.
tcp: linux-2.6.18
# A queue that holds any window, so that the profile is that of a flow without loss.
link: { rate: 1Gbit, delay: 0ms, loss: 0%, queue: 10000 }
vflood: { control: channel }
hosts:
  server:
    scheduler: turns
    neighbours: { count: 2, load: 60% }
    # Ten times the usual ring, so that 20 s carry enough packets for the profiler to meet each routine often.
    txRing: 2400
    rxRing: 2400
    guests:
      # Linux 2.6.18 grows its window by the ACK, not by the segment.
      sender: { load: 60%, tcpOptions: { windowGrowth: per-ack } }
  client:
    scheduler: none
    guests:
      receiver: {}
workload: { kind: transfer, from: sender, to: receiver, size: 50MB, count: 1000, duration: 20s }
evidence: { profile: true }
