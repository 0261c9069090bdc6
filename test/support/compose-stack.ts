import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { NetworkNamespace } from '../../agents/linux/network-namespace.ts';
import { cloneAwkwardly } from './clone.ts';
import { debianBase } from './debian-base.ts';
import { type DockerEngine, startDockerEngine } from './docker-engine.ts';
import { run } from './download-cache.ts';

export const PROJECT = 'vflood';
export const BASE_IMAGE = 'debian:trixie-slim';
const IMAGE_STORE = 'images';
const SERVICES = ['redis', 'orchestrator', 'agent'];

/** A machine with Docker, Compose and the images of an awkward clone of this checkout, and no route to anywhere. */
export interface ComposeMachine {
  engine: DockerEngine;
  network: NetworkNamespace;
  /** Runs `docker compose` in the clone. */
  compose(args: string[], env?: Record<string, string>): Promise<string>;
  /** Runs curl on that machine. */
  curl(...args: string[]): Promise<string>;
  stop(): Promise<void>;
}

async function composeOn(engine: DockerEngine, clone: string): Promise<ComposeMachine['compose']> {
  const pluginDir = join(engine.env.DOCKER_CONFIG!, 'cli-plugins');
  mkdirSync(pluginDir, { recursive: true });
  symlinkSync((await debianBase()).composeProgram, join(pluginDir, 'docker-compose'));
  return (args, env) =>
    run('docker', ['compose', ...args], {
      cwd: clone,
      env: {
        ...engine.env,
        COMPOSE_PROJECT_NAME: PROJECT,
        DOCKER_SOCKET: engine.socketPath,
        ...env,
      },
    });
}

/** Only a build needs the machine's network, so it gets an engine to itself. */
async function buildImages(clone: string, saveTo?: string): Promise<void> {
  const [base, engine] = await Promise.all([
    debianBase(),
    startDockerEngine({ keepImagesIn: IMAGE_STORE }),
  ]);
  try {
    if (!(await engine.docker('images', '--quiet', BASE_IMAGE))) {
      await engine.docker('import', ...base.importOptions, base.tarFile, BASE_IMAGE);
    }
    const override = join(engine.env.DOCKER_CONFIG!, 'build-network.json');
    const compose = await composeOn(engine, clone);
    const services = Object.fromEntries(
      SERVICES.map((service) => [service, { build: { network: 'host' } }]),
    );
    writeFileSync(override, JSON.stringify({ services }));
    await compose(['-f', 'docker-compose.yml', '-f', override, 'build']);
    if (saveTo)
      await engine.docker(
        'save',
        '--output',
        saveTo,
        ...SERVICES.map((service) => `${PROJECT}-${service}`),
      );
    await engine.docker('image', 'prune', '--force');
    await engine.docker('builder', 'prune', '--force', '--keep-storage', '4GB');
  } finally {
    await engine.stop();
  }
}

async function removeAllButImages(engine: DockerEngine): Promise<void> {
  const containers = (await engine.docker('ps', '--all', '--quiet')).split('\n').filter(Boolean);
  if (containers.length > 0) await engine.docker('rm', '--force', ...containers);
  const volumes = (await engine.docker('volume', 'ls', '--quiet')).split('\n').filter(Boolean);
  if (volumes.length > 0) await engine.docker('volume', 'rm', ...volumes);
}

/** Podman gets the images that Docker has built. */
export async function startComposeMachine({ isPodman = false } = {}): Promise<ComposeMachine> {
  const folder = mkdtempSync(join(tmpdir(), 'vflood-clone-'));
  const clone = await cloneAwkwardly(folder);
  const savedImages = isPodman ? join(folder, 'images.tar') : undefined;
  await buildImages(clone, savedImages);
  const network = NetworkNamespace.create();
  await network.batch('ip', ['link set lo up']);
  const engine = await startDockerEngine(
    isPodman ? { network, isPodman } : { network, keepImagesIn: IMAGE_STORE },
  );
  if (savedImages) await engine.docker('load', '--input', savedImages);
  await removeAllButImages(engine);
  return {
    engine,
    network,
    compose: await composeOn(engine, clone),
    curl: (...args) =>
      network.enter(() => run('curl', ['--silent', '--show-error', '--noproxy', '*', ...args])),
    async stop() {
      await removeAllButImages(engine).finally(engine.stop);
      network.close();
      rmSync(folder, { recursive: true });
    },
  };
}
