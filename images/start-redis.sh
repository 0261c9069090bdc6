#!/bin/sh
# Starts Redis. The first start invents its password, and the token for the API.
# With PUBLIC_ADDRESS and PUBLIC_PORT it also serves TLS, and puts what another machine needs into /secrets/join.
set -eu
umask 027

ensure_secret() {
  if [ -s "/secrets/$1" ]; then return; fi
  openssl rand -hex -out "/secrets/$1.new" 24
  mv "/secrets/$1.new" "/secrets/$1"
}

# The key stays in Redis's own volume.
ensure_certificate() {
  if openssl x509 -in /data/redis.crt -noout -checkip "$PUBLIC_ADDRESS" 2>/dev/null | grep -q 'does match'; then return; fi
  openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -noenc -days 3650 -subj /CN=vflood-testbed \
    -addext "subjectAltName=IP:$PUBLIC_ADDRESS" -keyout /data/redis.key -out /data/redis.crt
}

ensure_secret redis-password
ensure_secret token
password=$(cat /secrets/redis-password)
echo "redis://:$password@redis:6379" >/secrets/redis-url

if [ -n "${PUBLIC_ADDRESS:-}" ]; then
  ensure_certificate
  mkdir -p /secrets/join
  cp /data/redis.crt /secrets/join/
  echo "rediss://:$password@$PUBLIC_ADDRESS:$PUBLIC_PORT" >/secrets/join/redis-url
  set -- --tls-port 6380 --tls-cert-file /data/redis.crt --tls-key-file /data/redis.key --tls-auth-clients no "$@"
fi

# The password goes in through standard input, where `ps` cannot show it.
exec redis-server - --dir /data --appendonly yes --save '' --maxmemory-policy noeviction "$@" <<CONFIG
requirepass $password
CONFIG
