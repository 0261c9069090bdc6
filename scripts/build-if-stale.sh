#!/bin/sh
# Builds unless dist/ was made from these very sources. npm's "prepare" runs this too.
set -eu
cd "$(dirname "$0")/.."
. scripts/common.sh

stamp=dist/.sources

# A build without clang lacks the BPF program, so clang's arrival makes it stale.
fingerprint=$(
  {
    find agents analysis cli dashboards embedded library orchestrator protocol reproduction util \
      workloads scripts/build*.sh tsconfig*.json package*.json \
      -type f -exec cksum {} + 2>/dev/null | sort
    if has clang; then echo clang; fi
  } | cksum
)
if [ "$(cat "$stamp" 2>/dev/null)" = "$fingerprint" ]; then exit 0; fi

[ -e node_modules/.bin/tsc ] ||
  stop 'the build tools are not installed.' \
    'Run "npm install" in a checkout. To install globally, run "npm pack" there and install the file that it makes.'
say 'building'
rm -rf dist
sh scripts/build.sh >&2 || stop 'the build failed.' 'Its message is above.'
echo "$fingerprint" >"$stamp"
