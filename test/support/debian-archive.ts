import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { run, unpackDebs } from './download-cache.ts';

const KEYRING = '/usr/share/keyrings/debian-archive-keyring.gpg';

export type Architecture = 'amd64' | 'arm64';
export const OWN_ARCHITECTURE = { x64: 'amd64', arm64: 'arm64' }[process.arch as string] as
  | Architecture
  | undefined;

export interface Release {
  suite: string;
  architecture?: Architecture;
}

/** This machine's own mirror if it runs Debian. */
export async function debianMirror(): Promise<string> {
  const query = ['indextargets', '--format', '$(REPO_URI)', 'Label: Debian'];
  return (await run('apt-get', query)).split('\n')[0] || 'http://deb.debian.org/debian';
}

type Apt = (program: 'apt-get' | 'apt-cache', ...args: string[]) => Promise<string>;

/**
 * Unpacks into `dir` the packages that `download` fetches. It gets an apt that knows only this release of Debian and
 * takes nothing to be installed, whatever this machine runs.
 */
export async function unpackFromDebian(
  { suite, architecture = OWN_ARCHITECTURE }: Release,
  dir: string,
  download: (apt: Apt) => Promise<unknown>,
): Promise<void> {
  const home = mkdtempSync(join(tmpdir(), 'vflood-apt-'));
  const settings = {
    'Dir::State': home,
    'Dir::State::status': join(home, 'status'),
    'Dir::Cache': home,
    'Dir::Etc::SourceList': join(home, 'sources.list'),
    'Dir::Etc::SourceParts': '-',
    'APT::Architecture': architecture,
    'APT::Architectures': architecture,
    'APT::Sandbox::User': 'root',
    'APT::Update::Error-Mode': 'any',
    'Acquire::Languages': 'none',
  };
  const options = Object.entries(settings).flatMap(([name, value]) => ['-o', `${name}=${value}`]);
  const archives = join(home, 'archives');
  const apt: Apt = (program, ...args) => run(program, [...options, ...args], { cwd: archives });
  try {
    for (const name of ['lists', 'archives'])
      mkdirSync(join(home, name, 'partial'), { recursive: true });
    writeFileSync(join(home, 'status'), '');
    const source = `deb [signed-by=${KEYRING}] ${await debianMirror()} ${suite} main\n`;
    writeFileSync(join(home, 'sources.list'), source);
    await apt('apt-get', 'update');
    await download(apt);
    await unpackDebs(archives, dir);
  } finally {
    rmSync(home, { recursive: true, force: true });
  }
}

export const just =
  (...names: string[]) =>
  (apt: Apt) =>
    apt('apt-get', 'download', ...names);

export const withDependencies =
  (...names: string[]) =>
  (apt: Apt) =>
    apt('apt-get', 'install', '--yes', '--download-only', '--no-install-recommends', ...names);
