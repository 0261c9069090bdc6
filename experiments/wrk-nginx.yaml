name: wrk-nginx
description: wrk fetches a 100 KB file, on a new connection each time, from nginx on a crowded host.
repetitions: 5
tcp: modern
hosts:
  server:
    neighbours: { count: 2, load: 60% }
    guests:
      web: { load: 60% }
  client:
    scheduler: none
    guests:
      browser: {}
workload:
  kind: command
  steps:
    - { on: web, run: [truncate, --size, 100KB, page.bin] }
    - on: web
      run: [nginx, -p, /work, -c, nginx.conf, -e, stderr]
      background: true
      ready: { port: 80 }
      files:
        # A guest can write only to /work and /tmp.
        nginx.conf: |
          daemon off;
          pid /tmp/nginx.pid;
          events {}
          http {
            access_log off;
            client_body_temp_path /tmp;
            proxy_temp_path /tmp;
            fastcgi_temp_path /tmp;
            uwsgi_temp_path /tmp;
            scgi_temp_path /tmp;
            server { listen 80; root /work; }
          }
    # Two connections fit the TX ring. With many more, the ring sets the pace whatever TCP does.
    - on: browser
      run:
        [
          wrk,
          --threads,
          "1",
          --connections,
          "2",
          --duration,
          5s,
          --header,
          "Connection: close",
          http://web/page.bin,
        ]
      metrics:
        requestsPerSec: { pattern: 'Requests/sec:\s+([\d.]+)' }
sweep:
  offload: [none, vflood]
