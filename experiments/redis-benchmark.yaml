name: redis-benchmark
description: redis-benchmark writes and reads 50 KB values on a crowded host, over connections that it does not keep.
repetitions: 5
tcp: modern
hosts:
  server:
    neighbours: { count: 2, load: 60% }
    guests:
      store: { load: 60% }
  client:
    scheduler: none
    guests:
      bench: {}
workload:
  kind: command
  steps:
    - {
        on: store,
        run: [redis-server, --save, "", --protected-mode, "no"],
        background: true,
        ready: { port: 6379 },
      }
    # SET brings data into the VM, which is vSnoop's case; GET takes it out, which is vFlood's.
    - on: bench
      run:
        [redis-benchmark, -h, store, -t, "set,get", -d, "50000", -c, "2", -n, "20", -k, "0", --csv]
      metrics:
        setPerSec: { pattern: '^"SET","([\d.]+)"' }
        getPerSec: { pattern: '^"GET","([\d.]+)"' }
sweep:
  offload: [none, vflood, vsnoop, both]
