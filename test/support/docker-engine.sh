#!/bin/sh
# Runs dockerd with these arguments until standard input ends, so that it also ends with a test that was killed.
# Afterwards it removes ENGINE_DIR and the cgroups named CGROUP_PARENT.
set -eu

if [ $$ != 1 ]; then
  # Networks that an interrupted test left must not come back.
  rm -rf "$DATA_ROOT/network"
  # When process 1 of these namespaces exits, so do all containers, and their mounts are gone.
  unshare --mount --pid --fork --mount-proc sh "$0" "$@" || true
  find /sys/fs/cgroup -ignore_readdir_race -depth -type d \
    \( -path "*/$CGROUP_PARENT" -o -path "*/$CGROUP_PARENT/*" \) -delete || true
  exec rm -rf "$ENGINE_DIR"
fi

# An empty /run hides the containerd and the plugins of an engine that the machine may already have.
nameservers=$(cat /etc/resolv.conf)
mount -t tmpfs tmpfs /run
if [ ! -e /etc/resolv.conf ]; then
  target=$(readlink -m /etc/resolv.conf)
  mkdir -p "${target%/*}"
  echo "$nameservers" >"$target"
fi

if [ -n "${STAND_IN_BRIDGE:-}" ]; then
  ip link add "$STAND_IN_BRIDGE" type bridge
  trap 'ip link delete "$STAND_IN_BRIDGE"' EXIT
  ip address add 198.51.100.253/30 dev "$STAND_IN_BRIDGE"
fi

dockerd --data-root="$DATA_ROOT" --exec-root="$ENGINE_DIR/exec" --pidfile="$ENGINE_DIR/pid" \
  --host="unix://$ENGINE_DIR/docker.sock" --config-file="$ENGINE_DIR/daemon.json" --group=root --log-level=warn \
  --cgroup-parent="$CGROUP_PARENT" --exec-opt=native.cgroupdriver=cgroupfs "$@" &
engine=$!
exec 3<&0
(cat <&3 && kill "$engine") &
wait "$engine"
