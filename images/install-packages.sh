#!/bin/sh
# Installs Debian packages and keeps none of apt's downloads in the layer.
set -eu
apt-get -qq update
DEBIAN_FRONTEND=noninteractive apt-get -qq install --no-install-recommends "$@"
apt-get clean
rm -rf /var/lib/apt/lists/*
