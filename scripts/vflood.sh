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
main=$PWD/dist/cli/main.js
# npm has left the folder in which it was called, and the user's program belongs there.
if [ "${1:-}" = exec ]; then cd "${INIT_CWD:-.}"; fi
if is_root; then exec node "$main" "$@"; fi
as_root node "$main" "$@"
