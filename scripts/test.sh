#!/bin/sh
# Sets the checkout up, then runs vitest as root with these arguments.
set -eu
cd "$(dirname "$0")/.."
. scripts/common.sh

need_linux
need_root 'testing with real packets'
sh scripts/setup.sh run build test

# vitest writes its caches as root; the checkout's owner must be able to replace them.
give_caches_back() {
  as_root find node_modules -maxdepth 1 -name '.vite*' -exec chown -hR "$(stat -c %u:%g .)" {} +
}
trap give_caches_back EXIT
trap : INT
as_root_with_cgroups node node_modules/vitest/vitest.mjs run "$@"
