#!/busybox sh
# Process 1 of the second kernel. It makes the machine's own files its root, with every write kept in memory, and then
# runs one script of the exchange folder for each line on the console.
set -eu

if [ "${1:-}" != --switched ]; then
  /busybox mkdir /bin /machine /memory /new
  /busybox --install -s /bin
  for module in /modules/*; do insmod "$module"; done
  mount -t 9p -o trans=virtio,version=9p2000.L,ro,cache=loose,msize=512000 machine /machine
  mount -t tmpfs tmpfs /memory
  mkdir /memory/upper /memory/work
  mount -t overlay -o lowerdir=/machine,upperdir=/memory/upper,workdir=/memory/work overlay /new
  cp /init /new/second-kernel-init
  exec switch_root /new /bin/sh /second-kernel-init --switched
fi

export PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin TMPDIR=/run/tmp
mount -t proc proc /proc
mount -t sysfs sysfs /sys
mount -t cgroup2 -o nsdelegate cgroup2 /sys/fs/cgroup
mount -t devtmpfs devtmpfs /dev
mount -t tmpfs tmpfs /run
mkdir -m 1777 /run/tmp /run/exchange /dev/net
mount -t 9p -o trans=virtio,version=9p2000.L exchange /run/exchange
ln -s /proc/self/fd /dev/fd
ip link set lo up

# As on an installed system, modules such as sch_netem load when something first asks for them.
printf '#!/bin/sh\nexec /sbin/modprobe --dirname "%s" "$@"\n' "$(cat /run/exchange/kernel-dir)" >/run/modprobe
chmod +x /run/modprobe
echo /run/modprobe >/proc/sys/kernel/modprobe
mknod -m 666 /dev/net/tun c 10 200

echo 'status 0'
while read -r _; do
  status=0
  sh -eu /run/exchange/script </dev/null >/run/exchange/stdout 2>/run/exchange/stderr || status=$?
  echo "status $status"
done
