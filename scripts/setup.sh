#!/bin/sh
# Usage: setup.sh PURPOSE...
# Names and installs whatever is missing for these purposes: run, build, test, deploy or bench.
# "run" brings the extras too, and only its own packages must succeed. "build" also builds if need be.
# "npm" does the same without apt, and so without root.
set -eu
cd "$(dirname "$0")/.."
. scripts/common.sh

# Guests run as nobody, and must be able to read what is installed and built here.
umask 022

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
  *) has "$1" || [ -x "$UNPACKED_DIR/usr/sbin/$1" ] ;;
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

# A clone or an "npm install" under a strict umask leaves these closed to all but their owner.
open_to_guests() {
  for closed in $(find package.json dist node_modules -maxdepth 1 ! -perm -o=r | cut -d/ -f1 | sort -u); do
    say "making $closed readable by every user, since guests run as nobody"
    as_owner chmod -R a+rX "$closed"
  done
}

[ $# -gt 0 ] || stop 'say what to set up for.' 'For example: sh scripts/setup.sh run build'
need_linux
need_node

case " $* " in
*' run '*) set -- "$@" extra ;;
esac

names_of() {
  echo "$1" | sed 's/|[^ ]*//g'
}

# Otherwise an extra that is out of reach would make every command wait for apt.
went_without=.went-without
failed_today() {
  [ -n "$(find "$went_without" -mtime -1 2>/dev/null)" ] && [ "$(cat "$went_without")" = "$1" ]
}

# report_missing CAUSE PURPOSE...
report_missing() {
  cause=$1
  shift
  remedy='Install what your distribution calls them (see scripts/debian-packages.txt), or use "docker compose up".'
  case " $* " in
  *' run '*)
    needed=$(missing_debian_packages run)
    [ -z "$needed" ] || stop "these are missing, and $cause:$(names_of "$needed")." "$remedy"
    ;;
  esac
  others=$(missing_debian_packages "$@")
  [ -z "$others" ] ||
    say "going on without these, since $cause:$(names_of "$others"). \"vflood doctor\" says what that costs."
}

debian_packages=$(missing_debian_packages "$@")
if [ -n "$debian_packages" ] && ! has apt-get; then
  report_missing 'there is no apt to install them' "$@"
  debian_packages=
elif [ -n "$debian_packages" ] && failed_today "$debian_packages"; then
  report_missing "apt could not install them earlier today (delete $went_without to try again)" "$@"
  debian_packages=
elif [ -n "$debian_packages" ]; then
  say "installing with apt:$(names_of "$debian_packages")"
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

if [ -n "$debian_packages" ] && ! as_root sh scripts/install-packages.sh $debian_packages; then
  report_missing 'apt could not install them' "$@"
  missing_debian_packages "$@" | as_owner sh -c 'cat >"$0"' "$went_without"
fi

if [ -n "$npm_job" ]; then
  wait "$npm_job"
  as_owner sh scripts/build-if-stale.sh
  open_to_guests
fi
