import { existsSync, readdirSync } from 'node:fs';

export const APACHE = '/usr/sbin/apache2';
export const MARIADB = '/usr/sbin/mariadbd';
export const MEMCACHED = '/usr/bin/memcached';
export const GANESHA = '/usr/bin/ganesha.nfsd';

interface NeededProgram {
  name: string;
  debianPackage: string;
  isInstalled(): boolean;
}

function hasGaneshaVfs(): boolean {
  return readdirSync('/usr/lib').some((architecture) =>
    existsSync(`/usr/lib/${architecture}/ganesha/libfsalvfs.so`),
  );
}

/** What a machine needs to carry Olio's tiers. */
const OLIO_PROGRAMS: NeededProgram[] = [
  { name: 'apache2', debianPackage: 'apache2-bin', isInstalled: () => existsSync(APACHE) },
  {
    name: 'mariadbd',
    debianPackage: 'mariadb-server-core',
    isInstalled: () => existsSync(MARIADB),
  },
  { name: 'memcached', debianPackage: 'memcached', isInstalled: () => existsSync(MEMCACHED) },
  { name: 'ganesha.nfsd', debianPackage: 'nfs-ganesha', isInstalled: () => existsSync(GANESHA) },
  { name: "ganesha's VFS module", debianPackage: 'nfs-ganesha-vfs', isInstalled: hasGaneshaVfs },
];

/** Throws an error that names each missing program and its package. */
export function requireOlioPrograms(): void {
  const missing = OLIO_PROGRAMS.filter(({ isInstalled }) => !isInstalled());
  if (missing.length === 0) return;
  throw new Error(
    `missing: ${missing.map(({ name, debianPackage }) => `${name} (${debianPackage})`).join(', ')}`,
  );
}
