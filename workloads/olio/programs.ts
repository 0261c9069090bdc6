import { existsSync, readdirSync } from 'node:fs';

export const APACHE = '/usr/sbin/apache2';
export const MEMCACHED = '/usr/bin/memcached';
export const GANESHA = '/usr/bin/ganesha.nfsd';

/** Where MySQL keeps its package out, scripts/install-packages.sh unpacks it below /opt. */
export function findMariadb(): string {
  const installed = '/usr/sbin/mariadbd';
  return [installed, `/opt/vflood-testbed${installed}`].find(existsSync) ?? installed;
}

function hasGaneshaVfs(): boolean {
  return readdirSync('/usr/lib').some((architecture) =>
    existsSync(`/usr/lib/${architecture}/ganesha/libfsalvfs.so`),
  );
}

/** Throws an error that names each program that Olio's tiers lack here, and its Debian package. */
export function requireOlioPrograms(): void {
  const isInstalled: Record<string, boolean> = {
    'apache2 (apache2-bin)': existsSync(APACHE),
    'mariadbd (mariadb-server-core)': existsSync(findMariadb()),
    'memcached (memcached)': existsSync(MEMCACHED),
    'ganesha.nfsd (nfs-ganesha)': existsSync(GANESHA),
    "ganesha's VFS module (nfs-ganesha-vfs)": hasGaneshaVfs(),
  };
  const missing = Object.keys(isInstalled).filter((program) => !isInstalled[program]);
  if (missing.length > 0) throw new Error(`missing: ${missing.join(', ')}`);
}
