#!/bin/sh
# Compiles everything into dist/.
set -eu
cd "$(dirname "$0")/.."
PATH="$PWD/node_modules/.bin:$PATH"

tsc
if ! clang -target bpfel -O2 -g -Wall -fdebug-compilation-dir=. \
  -c agents/guest/kernel-half.bpf.c -o dist/agents/guest/kernel-half.bpf.o; then
  echo "The guest module's kernel half needs clang and libbpf-dev to build. Guests will flood by a route instead." >&2
fi
vite build dashboards
vite build dashboards --mode report
# Vite lists the licences of code, but not those of fonts.
cat node_modules/@fontsource*/*/LICENSE >>dist/dashboards/public/licences.md
cp orchestrator/http/reference/index.html node_modules/swagger-ui-dist/swagger-ui.css \
  node_modules/swagger-ui-dist/swagger-ui-bundle.js node_modules/swagger-ui-dist/swagger-ui-bundle.js.LICENSE.txt \
  node_modules/swagger-ui-dist/LICENSE node_modules/swagger-ui-dist/NOTICE dist/orchestrator/http/reference/
