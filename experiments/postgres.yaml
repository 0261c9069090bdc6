name: postgres
description: pgbench runs short transactions against PostgreSQL on a crowded KVM host, whose VM is also paused once.
repetitions: 3
unshared: true
tcp: modern
hosts:
  server:
    like: kvm
    neighbours: { count: 2, load: 100% }
    guests:
      db: {}
  client:
    scheduler: none
    guests:
      bench: {}
workload:
  kind: command
  setup:
    # Debian keeps the server's programs out of PATH, in a folder named after their version.
    - name: initdb
      on: db
      run:
        - sh
        - -ec
        - |
          ln -s "$(ls -dv /usr/lib/postgresql/*/bin | tail -n 1)" bin
          bin/initdb --pgdata=data --username=postgres --auth=trust --no-sync >/dev/null
          echo 'host all all samenet trust' >>data/pg_hba.conf
    - name: postgres
      on: db
      run: [bin/postgres, -D, data, -h, "*", -k, /tmp]
      background: true
      ready: { line: ready to accept connections }
    - name: load
      on: bench
      run: [pgbench, --initialize, --quiet, --scale=4]
      env: &login { PGHOST: db, PGUSER: postgres }
  steps:
    - name: pgbench
      on: bench
      run: [pgbench, --time, 8, --client, 4, --progress, 1, --no-vacuum]
      env: *login
      metrics:
        tps: { pattern: '^tps = ([\d.]+)', unit: per s }
        latency: { pattern: '^latency average = ([\d.]+)', unit: ms, better: lower }
        # pgbench reports each second on standard error.
        eachSecond: { from: stderr, pattern: ', ([\d.]+) tps', unit: per s, series: true }
events:
  - { at: 4s, do: pause, guest: db, for: 1s }
