# Shared by the other scripts, which source it from the package's folder.

# Where a package goes that cannot be installed; workloads/olio/programs.ts looks there too.
UNPACKED_DIR=/opt/vflood-testbed

# Many systems leave the daemons' folders out of an ordinary user's PATH.
PATH="$PATH:/usr/local/sbin:/usr/sbin:/sbin"

say() {
  printf 'vflood: %s\n' "$*" >&2
}

# stop CAUSE REMEDY
stop() {
  say "$1"
  printf '  %s\n' "$2" >&2
  exit 1
}

has() {
  command -v "$1" >/dev/null 2>&1
}

is_root() {
  [ "$(id -u)" = 0 ]
}

need_linux() {
  [ "$(uname -s)" = Linux ] ||
    stop "the testbed needs Linux, and this is $(uname -s)." \
      'Use "docker compose up" with Docker Desktop, or a Linux VM (on Windows, WSL 2).'
}

# The range of "engines" in package.json. Outside it, npm silently leaves out a part of the bundler.
need_node() {
  remedy='Install Node 20.19, 22.12 or later, but not 21 (https://nodejs.org), then try again.'
  has node || stop 'Node is not installed.' "$remedy"
  version=$(node --version)
  major=$(echo "${version#v}" | cut -d. -f1)
  number=$((major * 1000 + $(echo "$version" | cut -d. -f2)))
  [ $number -ge 22012 ] || { [ "$major" = 20 ] && [ $number -ge 20019 ]; } ||
    stop "Node $version is too old." "$remedy"
}

need_tun() {
  [ -c /dev/net/tun ] ||
    stop 'there is no /dev/net/tun, and every guest needs a TUN device.' \
      'Run "sudo modprobe tun". In a container, add --device /dev/net/tun, or use "docker compose up" outside it.'
}

# need_root WHAT_FOR
need_root() {
  if is_root; then return; fi
  has sudo || stop "$1 needs root, and there is no sudo." 'Run this as root, or use "docker compose up".'
  if sudo -n true 2>/dev/null; then return; fi
  say "$1 needs root, so sudo may ask for your password."
  sudo true || stop "$1 needs root, and sudo refused." 'Run this as root, or use "docker compose up".'
}

# sudo resets the environment, and with it the PATH to a Node that nvm installed. Settings cross by name alone,
# so that no secret shows in a command line.
as_root() {
  if is_root; then
    "$@"
  else
    kept=$(env | sed -nE 's/^(VFLOOD_[A-Z_]+|CI|NO_COLOR|https?_proxy)=.*/\1/p' | paste -sd, -)
    sudo ${kept:+"--preserve-env=$kept"} env "PATH=$PATH" "$@"
  fi
}

# Under "sudo npm …", files that root wrote into the checkout would break its owner's next build.
as_owner() {
  if is_root && [ "${SUDO_UID:-0}" != 0 ] && [ "$SUDO_UID" = "$(stat -c %u .)" ]; then
    setpriv --reuid "$SUDO_UID" --regid "$SUDO_GID" --init-groups \
      env -u npm_config_cache -u npm_config_userconfig "HOME=$(getent passwd "$SUDO_UID" | cut -d: -f6)" "$@"
  else
    "$@"
  fi
}
