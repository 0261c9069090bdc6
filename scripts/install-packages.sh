#!/bin/sh
# Installs the named Debian packages, as root, and neither starts nor enables a service:
# the testbed runs its own private copy of each server. One that fails does not hold up the others.
set -eu
cd "$(dirname "$0")/.."
. scripts/common.sh

umask 022
export DEBIAN_FRONTEND=noninteractive LC_ALL=C
policy=/usr/sbin/policy-rc.d
policy_mark='# Written by the set-up of vflood-testbed, which removes it again.'

apt_get() {
  apt-get -q -o DPkg::Lock::Timeout=300 "$@" </dev/null >&2
}

installed_packages() {
  dpkg-query -W -f '${db:Status-Status} ${binary:Package}\n' | sed -n 's/^installed //p'
}

first_available() {
  for name in $(echo "$1" | tr '|' ' '); do
    if apt-cache policy "$name" | grep -q 'Candidate: [0-9]'; then
      echo "$name"
      return
    fi
  done
  say "apt has no package $1. On Ubuntu, run \"sudo add-apt-repository universe\"."
  return 1
}

# --no-remove: nothing that is in use may be displaced.
install_packages() {
  apt_get install --yes --no-install-recommends --no-remove "$@"
}

# MariaDB's package conflicts with MySQL's, and one that it depends on would take over MySQL's settings.
# Olio needs only the program and its libraries.
unpack_mariadb() (
  say "unpacking $1 into $UNPACKED_DIR, since it cannot be installed"
  download=$(mktemp -d)
  trap 'rm -r "$download"' EXIT
  cd "$download" &&
    apt_get -o APT::Sandbox::User=root download "$1" &&
    install_packages $(apt-cache depends "$1" | sed -n 's/^ *Depends: \(lib[^ ]*\)$/\1/p') &&
    dpkg --extract ./*.deb "$UNPACKED_DIR"
)

# A package starts its service unless this file answers 101. One that the administrator wrote stays in charge.
forbid_service_starts() {
  if [ -e "$policy" ]; then return; fi
  printf '#!/bin/sh\n%s\nexit 101\n' "$policy_mark" >"$policy"
  chmod +x "$policy"
}

allow_service_starts() {
  if grep -qsxF "$policy_mark" "$policy"; then rm "$policy"; fi
}

disable_new_services() {
  has systemctl || return 0
  for package in $(installed_packages | grep -vxF "$packages_before"); do
    for unit in $(dpkg -L "$package" | sed -nE 's,^(/usr)?/lib/systemd/system/([^/@]+\.(service|socket|target))$,\2,p'); do
      systemctl --quiet disable "$unit" 2>/dev/null || true
    done
  done
}

# One broken source need not stop an installation from the others.
apt_get update || say 'apt could not refresh every source; going on with those that it has.'
chosen=
status=0
for alternatives; do
  chosen="$chosen $(first_available "$alternatives")" || status=1
done

packages_before=$(installed_packages)
trap 'allow_service_starts; disable_new_services' EXIT
trap 'exit 1' HUP INT TERM
forbid_service_starts
if install_packages $chosen; then exit $status; fi
say 'trying each package by itself'
for package in $chosen; do
  case $package in
  mariadb-server-core*) install_packages "$package" || unpack_mariadb "$package" ;;
  *) install_packages "$package" ;;
  esac || status=1
done
exit $status
