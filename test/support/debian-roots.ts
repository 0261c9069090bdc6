import { createHash } from 'node:crypto';
import { copyFileSync, mkdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { PACKAGE_ROOT } from '../../util/installation.ts';
import { just, unpackFromDebian, withDependencies } from './debian-archive.ts';
import { debianBase } from './debian-base.ts';
import { cached, run } from './download-cache.ts';

/* Root file systems of Debian 13, for the second kernel to boot. */

export const USER = 'researcher';
export const USER_ID = 1000;

function packagesFor(...purposes: string[]): string[] {
  const lines = readFileSync(join(PACKAGE_ROOT, 'scripts/debian-packages.txt'), 'utf8').split('\n');
  return lines
    .map((line) => line.split(/[\s|]+/))
    .flatMap(([purpose, name]) => (purposes.includes(purpose!) ? name! : []));
}

function cachedFor(name: string, packages: string[], fill: (root: string) => Promise<unknown>) {
  const digest = createHash('sha256').update(packages.toSorted().join()).digest('hex');
  return cached(`${name}-${digest.slice(0, 8)}`, async (dir) => {
    mkdirSync(join(dir, 'root'));
    await fill(join(dir, 'root'));
  }).then((dir) => join(dir, 'root'));
}

/** AppArmor compiles each profile at boot, which is slow in an emulator, so only one is kept. */
const INSTALL_SCRIPT = `mount -t proc proc /proc
  apt-get update
  DEBIAN_FRONTEND=noninteractive apt-get install --yes --no-install-recommends "$@"
  apt-get clean
  useradd --create-home --uid ${USER_ID} ${USER}
  echo '${USER} ALL=(ALL) NOPASSWD: ALL' >/etc/sudoers.d/${USER}
  systemctl disable redis-server memcached nfs-ganesha nginx rpcbind.service rpcbind.socket nfs-client.target
  systemctl mask apt-daily.timer apt-daily-upgrade.timer ldconfig.service
  find /etc/apparmor.d -maxdepth 1 -type f -delete
  cp /usr/share/apparmor/extra-profiles/bwrap-userns-restrict /etc/apparmor.d/`;

/** With systemd, a user with sudo, and the AppArmor profiles of bubblewrap and MariaDB that Ubuntu enforces. */
export function installedDebian(): Promise<string> {
  const system = ['systemd-sysv', 'libpam-systemd', 'dbus', 'udev', 'kmod', 'sudo', 'nodejs'];
  const packages = [...system, 'apparmor', 'apparmor-profiles', 'curl'];
  packages.push(...packagesFor('run', 'extra', 'build'));
  return cachedFor('installed', packages, async (root) => {
    await run('tar', ['-xf', (await debianBase()).tarFile, '-C', root]);
    const inRoot = ['--mount', '--pid', '--fork', 'chroot', root];
    await run('unshare', [...inRoot, 'sh', '-ec', INSTALL_SCRIPT, 'sh', ...packages]);
    const unpacked = join(root, 'tmp/mariadb');
    await unpackFromDebian({ suite: 'sid' }, unpacked, just('mariadb-server'));
    copyFileSync(join(unpacked, 'etc/apparmor.d/mariadbd'), join(root, 'etc/apparmor.d/mariadbd'));
    rmSync(unpacked, { recursive: true });
  });
}

/** Only unpacked, since this processor may not run its programs. It has none of the extras. */
export function unpackedDebianForArm(): Promise<string> {
  const system = ['base-files', 'dash', 'coreutils', 'findutils', 'grep', 'sed', 'mount', 'kmod'];
  const packages = [...system, 'nodejs', ...packagesFor('run')];
  return cachedFor('arm64', packages, (root) =>
    unpackFromDebian(
      { suite: 'trixie', architecture: 'arm64' },
      root,
      withDependencies(...packages),
    ),
  );
}
