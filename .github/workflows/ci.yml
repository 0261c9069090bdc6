name: CI

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: ${{ github.event_name == 'pull_request' }}

jobs:
  check:
    name: ${{ matrix.script }}
    strategy:
      fail-fast: false
      matrix:
        script: [lint, typecheck]
    runs-on: ubuntu-24.04
    timeout-minutes: 10
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-node@v5
        with:
          node-version: 24
      - run: npm ci --ignore-scripts --no-audit --no-fund
      - run: npm run ${{ matrix.script }}

  # As a contributor runs it: on Ubuntu, and without root.
  quick:
    name: test:quick
    runs-on: ubuntu-24.04
    timeout-minutes: 10
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-node@v5
        with:
          node-version: 20
      - run: npm install --global npm@11
      - run: sudo apt-get update && sudo apt-get install --yes --no-install-recommends redis-server
      - run: npm run test:quick

  # The README's commands on the runner's own system, as a user with sudo and beside its MySQL.
  ubuntu:
    name: doctor on ${{ matrix.system }}
    strategy:
      fail-fast: false
      matrix:
        system: [ubuntu-22.04, ubuntu-24.04, ubuntu-24.04-arm, ubuntu-26.04]
    runs-on: ${{ matrix.system }}
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-node@v5
        with:
          node-version: 24
      - name: Run every workload
        shell: bash
        run: |
          npm run --silent vflood -- doctor --json | tee doctor.json
          jq --exit-status '.capabilities.workloads == ["transfer", "command", "olio"]' doctor.json

  # In Debian, whose packages the tests of installs unpack.
  as-root:
    name: ${{ matrix.script }}
    strategy:
      fail-fast: false
      matrix:
        include:
          - { script: test, minutes: 20 }
          - { script: "test:long", minutes: 15 }
          - { script: "test:deploy", minutes: 90 }
    runs-on: ubuntu-24.04
    timeout-minutes: ${{ matrix.minutes }}
    container:
      image: node:20-bookworm
      # The tests make namespaces, cgroups and mounts, and leave orphans for an init to reap.
      options: --privileged --init --cgroupns=private
      # Neither nfs-ganesha nor a Docker engine can keep its files on overlayfs.
      volumes: [/tmp]
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - run: npm install --global npm@11
      # A cgroup hands controllers down only once it has no processes of its own.
      - name: Allow nested cgroups
        run: |
          cd /sys/fs/cgroup
          mkdir job
          processes=$(cat cgroup.procs)
          for pid in $processes; do echo "$pid" >job/cgroup.procs || true; done
          sed 's/[^ ]*/+&/g' cgroup.controllers >cgroup.subtree_control
      - run: npm run ${{ matrix.script }}
