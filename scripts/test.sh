#!/bin/sh
# Usage: test.sh quick|system|long|deploy [ARGUMENT...]
# Sets the checkout up for that tier of tests, then runs vitest with these arguments.
# vitest.config.ts says what each tier holds.
set -eu
cd "$(dirname "$0")/.."
. scripts/common.sh

tier=${1:-}
case $tier in
quick | system | long | deploy) shift ;;
*) stop 'say which tier to test.' 'For example: sh scripts/test.sh quick' ;;
esac
# "npm test -- FILE" takes a file of any tier.
case "$tier $*" in
system*test/deploy*) tier=all ;;
system*test/long*) tier=long ;;
esac
export VFLOOD_TEST_TIER="$tier"
need_linux

if [ "$tier" = quick ]; then
  has redis-server ||
    stop 'the quick tests start a private Redis, and redis-server is not on the PATH.' \
      'Install it, then try again. On Debian and Ubuntu, the package is redis-server.'
  sh scripts/setup.sh npm
  as_owner node node_modules/vitest/vitest.mjs run "$@"
  exit
fi

need_root 'testing with real packets'
if [ "$tier" = system ] || [ "$tier" = long ]; then
  sh scripts/setup.sh run build test
else
  sh scripts/setup.sh run build test deploy
fi

# vitest writes its caches as root; the checkout's owner must be able to replace them.
give_caches_back() {
  as_root find node_modules -maxdepth 1 -name '.vite*' -exec chown -hR "$(stat -c %u:%g .)" {} +
}
trap give_caches_back EXIT
trap : INT
# Some tests make cgroups of their own, which under systemd belong in a delegated scope.
scope=
if [ -d /run/systemd/system ]; then scope='systemd-run --quiet --scope --property=Delegate=yes'; fi
as_root $scope node node_modules/vitest/vitest.mjs run "$@"
