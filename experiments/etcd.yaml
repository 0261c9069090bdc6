# The longest pause that the leader survives, and the same with twice the election timeout:
#   vflood find etcd --vary events.0.for=200ms..4s
#   vflood find etcd --vary events.0.for=200ms..8s --set 'workload.setup.0.together.*.env.ETCD_ELECTION_TIMEOUT=2000'
name: etcd
description: The leader of three etcd members is paused while a client writes. Do the others depose it?
tcp: modern
hosts:
  first: { scheduler: none, guests: { one: {} } }
  second: { scheduler: none, guests: { two: {} } }
  third: { scheduler: none, guests: { three: {}, client: {} } }
workload:
  kind: command
  setup:
    - together:
        - &member
          name: one
          on: one
          run:
            - sh
            - -c
            - >-
              me=$(uname -n); exec etcd --name $me
              --advertise-client-urls http://$me:2379 --initial-advertise-peer-urls http://$me:2380
          env:
            ETCD_ELECTION_TIMEOUT: 1000 # Milliseconds. A follower waits for one to two times this.
            ETCD_LOGGER: zap
            ETCD_LOG_LEVEL: error
            ETCD_INITIAL_CLUSTER: one=http://one:2380,two=http://two:2380,three=http://three:2380
            ETCD_LISTEN_PEER_URLS: http://0.0.0.0:2380
            ETCD_LISTEN_CLIENT_URLS: http://0.0.0.0:2379
          background: true
          ready: { http: "http://localhost:2379/health" }
        - { <<: *member, name: two, on: two }
        - { <<: *member, name: three, on: three }
    - name: make-one-leader
      on: client
      env: &client { ETCDCTL_API: 3 }
      files:
        # Prints a field of a member's status. It waits for a member that is paused.
        status: |
          #!/bin/sh
          etcdctl --endpoints $1:2379 --dial-timeout 1h --command-timeout 1h endpoint status -w fields |
            sed -n "s/^\"$2\" : //p" | tail -n 1
      run:
        - sh
        - -ec
        - |
          one=$(./status one MemberID)
          etcdctl --endpoints one:2379,two:2379,three:2379 move-leader $(printf %x $one)
          until [ "$(./status one Leader)" = $one ]; do sleep 0.1; done
          ./status one RaftTerm >first-term
  steps:
    - name: writer
      on: client
      env: *client
      run:
        - sh
        - -c
        - |
          while :; do
            from=$(date +%s%N)
            until etcdctl --endpoints two:2379 put key value >/dev/null; do sleep 0.1; done
            echo "wrote in $((($(date +%s%N) - from) / 1000000)) ms"
            sleep 0.1
          done
      background: true
      metrics:
        write: { pattern: 'wrote in (\d+)', unit: ms, better: lower, series: true }
    # Each election begins a new term of Raft.
    - name: count
      on: client
      env: *client
      run:
        - sh
        - -ec
        - |
          sleep 1
          ./status one Leader >/dev/null
          sleep 0.3
          echo "elections: $(($(./status two RaftTerm) - $(cat first-term)))"
      metrics:
        elections: { pattern: 'elections: (\d+)', better: lower }
events:
  - { at: 700ms, do: pause, guest: one, for: 500ms }
expect:
  - { metric: elections, stat: max, below: 1 }
