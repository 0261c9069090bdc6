name: ping
description: The round trip to a VM grows by one slice for each busy neighbour.
repetitions: 5
hosts:
  server:
    neighbours: { load: 100% }
    guests:
      target: { load: 100% }
  client:
    scheduler: none
    guests:
      prober: {}
workload:
  kind: command
  steps:
    # 37 ms shares no factor with a round of slices, so the probes meet every phase of it.
    - on: prober
      run: [ping, -n, -c, "100", -i, "0.037", target]
      metrics:
        rttMs: { pattern: 'time=([\d.]+) ms', better: lower }
sweep:
  hosts.server.neighbours.count: [0, 1, 2, 4]
