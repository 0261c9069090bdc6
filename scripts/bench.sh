#!/bin/sh
# Sets the checkout up, then runs the benchmarks as root with these arguments.
set -eu
cd "$(dirname "$0")/.."
. scripts/common.sh

need_linux
need_root 'measuring with real packets'
sh scripts/setup.sh run build bench
as_owner node_modules/.bin/tsc -p test/bench
as_root node bench-build/test/bench/main.js "$@"
