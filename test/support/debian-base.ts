import { copyFileSync, existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { debianMirror } from './debian-archive.ts';
import { cached, run, unpackDebs } from './download-cache.ts';

const SUITE = 'trixie';
const EXTRA_CA_IN_IMAGE = '/etc/ssl/extra-ca.pem';

/** What Debian's own slim image sets, as far as it saves time. */
const DPKG_SETTINGS =
  'force-unsafe-io\npath-exclude /usr/share/doc/*\npath-exclude /usr/share/man/*\n';
const APT_SETTINGS = 'Acquire::Languages "none";\nAPT::Keep-Downloaded-Packages "false";\n';

export interface DebianBase {
  /** A root file system to `docker import`, for machines that reach Debian's packages but no image registry. */
  tarFile: string;
  /** Arguments of `docker import`. */
  importOptions: string[];
  /** Compose v2, which older releases lack. */
  composeProgram: string;
}

async function bootstrap(dir: string): Promise<void> {
  const root = join(dir, 'root');
  // In a mount namespace of its own, so that an interrupted debootstrap leaves nothing mounted.
  const debootstrap = ['debootstrap', '--variant=minbase', SUITE, root, await debianMirror()];
  await run('nice', ['unshare', '--mount', ...debootstrap]);
  await run('chroot', [
    root,
    'sh',
    '-c',
    'cd /tmp && apt-get update && apt-get download docker-compose',
  ]);
  await unpackDebs(join(root, 'tmp'), join(dir, 'compose'));

  writeFileSync(join(root, 'etc/dpkg/dpkg.cfg.d/slim'), DPKG_SETTINGS);
  writeFileSync(join(root, 'etc/apt/apt.conf.d/slim'), APT_SETTINGS);
  writeFileSync(join(root, 'usr/sbin/policy-rc.d'), '#!/bin/sh\nexit 101\n', { mode: 0o755 });
  // Where this machine's npm needs another certificate authority, the build's npm needs it too.
  if (process.env.NODE_EXTRA_CA_CERTS) {
    mkdirSync(join(root, 'etc/ssl'), { recursive: true });
    copyFileSync(process.env.NODE_EXTRA_CA_CERTS, join(root, EXTRA_CA_IN_IMAGE));
    writeFileSync(join(dir, 'has-extra-ca'), '');
  }
  const unwanted = [
    'var/cache/apt/*.bin',
    'var/cache/apt/archives/*.deb',
    'var/lib/apt/lists/*',
    'usr/share/locale/*',
  ];
  await run('tar', [
    '-cf',
    join(dir, 'root.tar'),
    '-C',
    root,
    ...unwanted.map((path) => `--exclude=./${path}`),
    '.',
  ]);
  rmSync(root, { recursive: true });
}

export async function debianBase(): Promise<DebianBase> {
  const dir = await cached(SUITE, bootstrap);
  const hasExtraCa = existsSync(join(dir, 'has-extra-ca'));
  return {
    tarFile: join(dir, 'root.tar'),
    importOptions: hasExtraCa ? ['--change', `ENV NODE_EXTRA_CA_CERTS=${EXTRA_CA_IN_IMAGE}`] : [],
    composeProgram: join(dir, 'compose/usr/libexec/docker/cli-plugins/docker-compose'),
  };
}
