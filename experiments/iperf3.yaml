name: iperf3
description: One long iperf3 flow out of a VM that shares its core with two busy VMs.
repetitions: 5
tcp: modern
hosts:
  server:
    neighbours: { count: 2, load: 60% }
    guests:
      sender: { load: 60% }
  client:
    scheduler: none
    guests:
      receiver: {}
workload:
  kind: command
  steps:
    # The receiver's figures count what arrived; the sender's count what its socket took.
    # An interval of 0.9 s is a whole number of rounds.
    - on: receiver
      run: [iperf3, --server, --one-off, --json, --interval, "0.9"]
      background: true
      ready: { port: 5201 }
      metrics:
        throughputMbps: { json: intervals.*.sum.bits_per_second, scale: 0.000001 }
    - { on: sender, run: [iperf3, --client, receiver, --time, "9"] }
sweep:
  offload: [none, vflood]
