#!/bin/sh
# Usage: setup.sh PURPOSE...
# Names and installs whatever is missing for these purposes: run, build, test, deploy or bench.
# "build" also builds if need be. "npm" does the same without apt, and so without root.
set -eu
cd "$(dirname "$0")/.."
. scripts/common.sh

is_proven() {
  case $1 in
  '') return 1 ;;
  /*)
    # Debian keeps libraries one folder deeper, under the architecture's name.
    for path in $1 $(echo "$1" | sed 's,^/usr/lib\*/,/usr/lib/*-linux-*/,'); do
      if [ -e "$path" ]; then return 0; fi
    done
    return 1
    ;;
  *) has "$1" ;;
  esac
}

is_installed() {
  has dpkg-query &&
    dpkg-query -W -f '${db:Status-Status}\n' $(echo "$1" | tr '|' ' ') 2>/dev/null |
    grep -qx installed
}

missing_debian_packages() {
  while read -r purpose package proof; do
    case " $* " in
    *" ${purpose:-#} "*)
      is_proven "$proof" || is_installed "$package" || printf ' %s' "$package"
      ;;
    esac
  done <scripts/debian-packages.txt
}

missing_npm_packages() {
  as_owner npm ls --include=dev --json 2>/dev/null | node -e '
    const { dependencies = {} } = JSON.parse(require("node:fs").readFileSync(0, "utf8"));
    for (const [name, { missing, invalid }] of Object.entries(dependencies)) {
      if (missing || invalid) process.stdout.write(` ${name}`);
    }'
}

install_npm_packages() {
  npm_packages=$(missing_npm_packages)
  if [ -z "$npm_packages" ]; then return; fi
  say "installing with npm:$npm_packages"
  as_owner npm ci --include=dev --ignore-scripts --no-audit --no-fund --no-progress >&2 ||
    stop 'npm could not install them.' 'Its message is above. Mend that and try again.'
}

[ $# -gt 0 ] || stop 'say what to set up for.' 'For example: sh scripts/setup.sh run build'
need_linux
need_node

debian_packages=$(missing_debian_packages "$@")
if [ -n "$debian_packages" ]; then
  names=$(echo "$debian_packages" | sed 's/|[^ ]*//g')
  has apt-get ||
    stop "these are missing, and there is no apt to install them:$names." \
      'Install what your distribution calls them (see scripts/debian-packages.txt), or use "docker compose up".'
  say "installing with apt:$names"
  need_root 'installing packages'
fi

npm_job=
case " $* " in
*' build '* | *' npm '*)
  # Beside apt, which keeps one core busy at most. Should apt fail, npm must not outlive us.
  install_npm_packages &
  npm_job=$!
  trap wait EXIT
  ;;
esac

if [ -n "$debian_packages" ]; then as_root sh scripts/install-packages.sh $debian_packages; fi

if [ -n "$npm_job" ]; then
  wait "$npm_job"
  as_owner sh scripts/build-if-stale.sh
fi
