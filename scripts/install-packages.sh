#!/bin/sh
# Installs the named Debian packages, as root, and neither starts nor enables a service:
# the testbed runs its own private copy of each server.
set -eu
cd "$(dirname "$0")/.."
. scripts/common.sh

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
  stop "apt has no package $1." 'On Ubuntu, run "sudo add-apt-repository universe". Or use "docker compose up".'
}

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
for alternatives; do
  chosen="$chosen $(first_available "$alternatives")"
done

packages_before=$(installed_packages)
trap 'allow_service_starts; disable_new_services' EXIT
trap 'exit 1' HUP INT TERM
forbid_service_starts
# --no-remove: MariaDB must not displace a MySQL that is in use.
apt_get install --yes --no-install-recommends --no-remove $chosen ||
  stop "apt could not install$chosen." 'Its message is above. Mend that and try again, or use "docker compose up".'
