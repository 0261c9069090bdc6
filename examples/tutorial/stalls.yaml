name: my-service
tcp: modern
hosts:
  server:
    like: kvm
    neighbours: { count: 2, load: 100% }
    guests:
      web: { folders: { app: ./app } }
  client:
    scheduler: none
    guests:
      user: {}
workload:
  kind: command
  setup:
    - name: server
      on: web
      run: [node, app/server.mjs]
      background: true
      ready: { http: "http://web:8080/" }
  steps:
    - on: user
      run: [wrk, -t1, -c4, -d3s, --latency, "http://web:8080/"]
      metrics:
        perSec: { pattern: 'Requests/sec: +([\d.]+)' }
        typical: { pattern: '50% +([\d.]+)', unit: ms, better: lower }
events:
  - { at: 1s, do: pause, guest: web, for: 500ms }
expect:
  - { metric: perSec, above: 80 }
