#!/bin/sh
# Serves Docker's API by the Podman that is unpacked in PODMAN_DIR, until standard input ends. It sees only cgroups named
# CGROUP_PARENT, keeps its files in ENGINE_DIR, and removes both afterwards.
set -eu

hierarchies=$(findmnt --list --noheadings --types cgroup,cgroup2 --output TARGET,FSTYPE,FS-OPTIONS)

if [ $$ != 1 ]; then
  # Podman cannot be told a parent for its cgroups, so it gets a namespace whose root is ours.
  join='while IFS=: read -r _ controllers path; do
      dir=/sys/fs/cgroup/${controllers#name=}
      [ -n "$controllers" ] || [ ! -d /sys/fs/cgroup/unified ] || dir=/sys/fs/cgroup/unified
      mkdir -p "$dir$path/$CGROUP_PARENT"
      if [ "$controllers" = cpuset ]; then
        for name in cpus mems; do cat "$dir$path/cpuset.$name" >"$dir$path/$CGROUP_PARENT/cpuset.$name"; done
      fi
      echo $$ >"$dir$path/$CGROUP_PARENT/cgroup.procs"
    done <<END
$(cat /proc/self/cgroup)
END
    exec unshare --cgroup --mount --pid --fork --mount-proc sh "$0"'
  sh -ec "$join" "$0" || true
  find /sys/fs/cgroup -ignore_readdir_race -depth -type d \
    \( -path "*/$CGROUP_PARENT" -o -path "*/$CGROUP_PARENT/*" \) -delete || true
  exec rm -rf "$ENGINE_DIR"
fi

echo "$hierarchies" | while read -r target type options; do
  umount "$target"
  mount -t "$type" -o "$options" cgroup "$target"
done
for dir in usr etc; do
  mkdir "$ENGINE_DIR/$dir" "$ENGINE_DIR/$dir-work"
  mount -t overlay -o "lowerdir=$PODMAN_DIR/$dir:/$dir,upperdir=$ENGINE_DIR/$dir,workdir=$ENGINE_DIR/$dir-work" overlay /$dir
done
mkdir "$ENGINE_DIR/lib"
mount --bind "$ENGINE_DIR/lib" /var/lib
for dir in /run /dev/shm /var/cache; do mount -t tmpfs tmpfs $dir; done

podman --cgroup-manager=cgroupfs --events-backend=file system service --time=0 "unix://$ENGINE_DIR/docker.sock" &
# Podman leaves health checks to systemd's timers, and there is no systemd in here.
while sleep 2; do
  for id in $(podman ps --quiet --filter health=starting); do podman healthcheck run "$id" >/dev/null || true; done
done &
cat >/dev/null
