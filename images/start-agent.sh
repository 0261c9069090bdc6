#!/bin/sh
# Docker mounts the sysctls and the container's own cgroups read-only. The agent needs both for its guests.
set -eu

for path in /proc/sys $(findmnt --list --noheadings --types cgroup,cgroup2 --output TARGET); do
  if ! mount -o remount,bind,rw "$path"; then
    echo "Cannot make $path writable. Give the container the settings that docker-compose.yml gives its agents." >&2
    exit 1
  fi
done

# On a machine with both versions of cgroups, Docker mounts only v1. Where a freezer has to stand in for the CPU quota, v2's
# is the better one: v1's is slower, and what it has frozen cannot be killed.
if ! grep -q ' cgroup2 ' /proc/mounts && mkdir -p /tmp/cgroup2 && mount -t cgroup2 cgroup2 /tmp/cgroup2; then
  [ -e /tmp/cgroup2/cgroup.freeze ] || umount /tmp/cgroup2
fi

# On the machine's network, all its containers have the machine's host name.
container=$(sed -nE 's,.*/containers/([0-9a-f]{12})[0-9a-f]*/hostname .*,\1,p' /proc/self/mountinfo)
if [ -n "$container" ] && [ "$container" != "$(hostname)" ]; then
  export VFLOOD_NAME="${VFLOOD_NAME:-$(hostname)-$container}"
fi

exec vflood agent "$@"
