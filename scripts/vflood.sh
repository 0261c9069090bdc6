#!/bin/sh
# Sets the checkout up, then runs the vflood command as root with these arguments.
set -eu
cd "$(dirname "$0")/.."
. scripts/common.sh

need_linux
need_tun
need_root 'making network namespaces and cgroups'
sh scripts/setup.sh run build

# Ctrl-C reaches vflood too; stay until it has cleaned up, so that the prompt comes back last.
trap : INT
if is_root; then exec node dist/cli/main.js "$@"; fi
as_root node dist/cli/main.js "$@"
