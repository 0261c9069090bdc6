import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, mkdirSync, mkdtempSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { NetworkNamespace } from '../../agents/linux/network-namespace.ts';
import { SYSTEM_PATH } from '../../agents/linux/tool.ts';
import { CACHE_DIR, cached, run, unpackDebs, unpackPackages } from './download-cache.ts';

const START_TIMEOUT_MS = 120_000;

export interface DockerEngine {
  socketPath: string;
  /** Points the `docker` command and Compose at this engine, and at none of the user's settings. */
  env: NodeJS.ProcessEnv;
  docker(...args: string[]): Promise<string>;
  stop(): Promise<void>;
}

export interface EngineOptions {
  /** Where its bridges and published ports live. Without one it has no networks, and builds use the machine's. */
  network?: NetworkNamespace;
  /** Name of a cache folder that keeps images and build layers. Without one they end with the engine. */
  keepImagesIn?: string;
  /** Podman answers in Docker's place. It needs a `network`. */
  isPodman?: boolean;
}

/** The distribution's engine, unpacked: installing it would start a daemon, or displace the user's own. */
async function enginePath(): Promise<string> {
  const dir = await cached('engine', async (into) => {
    // From Debian 13 on, the client has packages of its own.
    const split = await run('apt-cache', ['search', '--names-only', '^docker-(cli|buildx)$']);
    const client = split.match(/^\S+/gm) ?? [];
    await unpackPackages(['docker.io', 'containerd', 'runc', 'tini', ...client], into);
  });
  return `${dir}/usr/sbin:${dir}/usr/bin:${SYSTEM_PATH}`;
}

/** The distribution's Podman, with whatever it needs that this machine lacks. */
function unpackedPodman(): Promise<string> {
  return cached('podman', async (into) => {
    mkdirSync(join(into, 'partial'));
    const options = [
      '--yes',
      '--reinstall',
      '--download-only',
      '--no-install-recommends',
      '-o',
      `Dir::Cache::archives=${into}`,
    ];
    await run('apt-get', [
      'install',
      ...options,
      'podman',
      'crun',
      'netavark',
      'aardvark-dns',
      'catatonit',
    ]);
    await unpackDebs(into, into);
  });
}

/** `--bridge=none` would delete the docker0 of an engine that the machine already has, so there we name another. */
function machineNetworkOptions(name: string): { args: string[]; standInBridge?: string } {
  const untouched = ['--iptables=false', '--ip-forward=false', '--ip-masq=false'];
  if (!existsSync('/sys/class/net/docker0')) return { args: [...untouched, '--bridge=none'] };
  const standInBridge = name.slice(-15);
  return { args: [...untouched, `--bridge=${standInBridge}`], standInBridge };
}

/** A real Docker engine that shares nothing with any other on the machine. */
export async function startDockerEngine({
  network,
  keepImagesIn,
  isPodman,
}: EngineOptions = {}): Promise<DockerEngine> {
  const PATH = await enginePath();
  const name = `vflood-test-${randomBytes(4).toString('hex')}`;
  const dir = mkdtempSync(join(tmpdir(), 'vflood-engine-'));
  const dataRoot = keepImagesIn ? join(CACHE_DIR, keepImagesIn) : join(dir, 'data');
  const socketPath = join(dir, 'docker.sock');
  mkdirSync(dataRoot, { recursive: true });
  writeFileSync(
    join(dir, 'daemon.json'),
    JSON.stringify({ 'deprecated-key-path': join(dir, 'key.json') }),
  );

  const { args, standInBridge } = network
    ? { args: [], standInBridge: undefined }
    : machineNetworkOptions(name);
  const settings = {
    PATH,
    ENGINE_DIR: dir,
    DATA_ROOT: dataRoot,
    CGROUP_PARENT: name,
    STAND_IN_BRIDGE: standInBridge,
    PODMAN_DIR: isPodman ? await unpackedPodman() : undefined,
  };
  // The lock lets one engine at a time use a data root.
  const argv = [
    dataRoot,
    'sh',
    join(import.meta.dirname, isPodman ? 'podman.sh' : 'docker-engine.sh'),
    ...args,
  ];
  const launch = () =>
    spawn('flock', argv, { env: settings, stdio: ['pipe', 'ignore', 'pipe'], detached: true });
  const daemon = network ? network.enter(launch) : launch();
  const exited = once(daemon, 'exit');
  let log = '';
  daemon.stderr.on('data', (text) => {
    log = (log + text).slice(-4000);
  });

  const env = { PATH, DOCKER_HOST: `unix://${socketPath}`, DOCKER_CONFIG: join(dir, 'client') };
  const docker = (...dockerArgs: string[]) => run('docker', dockerArgs, { env });

  async function stop() {
    daemon.stdin.destroy();
    await exited;
  }

  const deadline = Date.now() + START_TIMEOUT_MS;
  while (!(existsSync(socketPath) && (await docker('version').catch(() => false)))) {
    if (daemon.exitCode !== null || Date.now() > deadline) {
      await stop();
      throw new Error(`the engine did not start:\n${log}`);
    }
    await sleep(200);
  }
  return { socketPath, env, docker, stop };
}
