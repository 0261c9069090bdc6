#!/busybox sh
# Process 1 of the second kernel. Its root is its disk, or else the machine's files with every write kept in memory. It runs one
# script of the exchange folder for each line on the console: as a service if that root has a systemd to boot.
set -eu

share() {
  mkdir -p "$2"
  mount -t 9p -o "trans=virtio,version=9p2000.L,msize=512000${3:-}" "$1" "$2"
}

make_root() {
  /busybox mkdir -p /bin /dev /memory /new
  /busybox --install -s /bin
  # One that is for another processor fails, as some for checksums do.
  for module in /modules/*; do insmod "$module" || true; done
  mount -t devtmpfs devtmpfs /dev
  if [ -b /dev/vda ]; then
    mount -t ext4 /dev/vda /new
  else
    share machine /machine ,ro,cache=loose
    mount -t tmpfs tmpfs /memory
    mkdir /memory/upper /memory/work
    mount -t overlay -o lowerdir=/machine,upperdir=/memory/upper,workdir=/memory/work overlay /new
  fi
  # As on an installed system, modules such as sch_netem load when something first asks for them.
  share modules /new/usr/lib/modules ,ro,cache=loose
  share exchange /new/exchange
  cp /init /new/second-kernel-init
}

add_service() {
  cat >/new/etc/systemd/system/scripts.service <<UNIT
[Unit]
Wants=multi-user.target
After=multi-user.target
[Service]
ExecStart=/bin/sh /second-kernel-init serve
StandardInput=tty
TTYPath=/dev/console
UNIT
}

set_up_without_systemd() {
  export PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin TMPDIR=/run/tmp
  mount -t proc proc /proc
  mount -t sysfs sysfs /sys
  mount -t cgroup2 -o nsdelegate cgroup2 /sys/fs/cgroup
  mount -t devtmpfs devtmpfs /dev
  mount -t tmpfs tmpfs /run
  mkdir -m 1777 /run/tmp /dev/net
  mknod -m 666 /dev/net/tun c 10 200
  ln -s /proc/self/fd /dev/fd
  ip link set lo up
}

serve() {
  printf '\nstatus 0\n'
  while read -r _; do
    status=0
    sh -eu /exchange/script </dev/null >/exchange/stdout 2>/exchange/stderr || status=$?
    printf '\nstatus %s\n' $status
  done
}

case ${1:-} in
serve) serve ;;
switched)
  set_up_without_systemd
  serve
  ;;
with-systemd)
  make_root
  add_service
  exec switch_root /new /sbin/init --unit=scripts.service
  ;;
*)
  make_root
  exec switch_root /new /bin/sh /second-kernel-init switched
  ;;
esac
