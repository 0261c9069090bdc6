import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { createMachines, type Machine } from '../../embedded/network.ts';
import { connectRedis } from '../../util/redis-client.ts';
import { Teardown } from '../../util/teardown.ts';
import { VFLOOD } from './command.ts';
import { Enclosure } from './enclosure.ts';
import { TestbedClient } from './testbed.ts';

export const REDIS_PASSWORD = 'only-for-this-test';

/** Like `vi.waitFor`, which works only inside vitest and so not in a benchmark. */
export async function eventually<T>(check: () => T | Promise<T>, timeoutMs = 30_000): Promise<T> {
  for (const deadlineMs = performance.now() + timeoutMs; ; await sleep(50)) {
    try {
      return await check();
    } catch (error) {
      if (performance.now() > deadlineMs) throw error;
    }
  }
}

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}

/**
 * A testbed of separate processes, as on several machines: Redis with a password on one namespace, `vflood agent` on
 * each of the others, and `vflood orchestrator` on loopback.
 */
export class Cluster extends TestbedClient {
  readonly enclosure = new Enclosure();
  readonly #teardown = new Teardown();
  readonly #tls: boolean;
  readonly #socket = join(this.enclosure.dir, 'redis.sock');
  readonly certificate = join(this.enclosure.dir, 'redis.crt');
  readonly agents: ReturnType<Enclosure['spawn']>[] = [];
  redis: ReturnType<Enclosure['spawn']>;
  orchestrator: ReturnType<Enclosure['spawn']>;
  redisMachine: Machine;
  machines: Machine[];

  constructor({ tls = false } = {}) {
    super();
    this.#tls = tls;
  }

  get redisUrl() {
    return `${this.#tls ? 'rediss' : 'redis'}://:${REDIS_PASSWORD}@${this.redisMachine.address}:6379`;
  }

  /** Everything but the agents. */
  async start(machines: number, mtu?: number) {
    [this.redisMachine, ...this.machines] = await createMachines(machines + 1, this.#teardown, mtu);
    this.url = `http://127.0.0.1:${await freePort()}`;
    await this.startRedis();
    await this.startOrchestrator();
  }

  async startRedis() {
    const { dir } = this.enclosure;
    const { namespace, address } = this.redisMachine;
    const settings = [
      '--bind',
      address,
      '--unixsocket',
      this.#socket,
      '--requirepass',
      REDIS_PASSWORD,
    ];
    settings.push('--dir', dir, '--appendonly', 'yes', '--save', '');
    if (this.#tls) {
      const key = join(dir, 'redis.key');
      const subject = ['-subj', '/CN=redis', '-addext', `subjectAltName=IP:${address}`];
      const files = ['-keyout', key, '-out', this.certificate];
      execFileSync(
        'openssl',
        ['req', '-x509', '-newkey', 'ed25519', '-nodes', ...subject, ...files],
        {
          stdio: 'ignore',
        },
      );
      settings.push('--port', '0', '--tls-port', '6379', '--tls-auth-clients', 'no');
      settings.push('--tls-cert-file', this.certificate, '--tls-key-file', key);
    }
    this.redis = namespace.enter(() => this.enclosure.spawn(['redis-server', ...settings]));
    await this.#until(() => /ready to accept/i.test(this.redis.output), this.redis);
  }

  async startOrchestrator() {
    this.orchestrator = this.enclosure.spawn([...VFLOOD, 'orchestrator'], {
      VFLOOD_REDIS: `${this.#socket}?password=${REDIS_PASSWORD}`,
      VFLOOD_MAX_PARALLEL_RUNS: '2',
      VFLOOD_PORT: new URL(this.url).port,
      VFLOOD_DATA: join(this.enclosure.dir, 'data'),
    });
    await this.#until(() => this.request('/healthz'), this.orchestrator);
  }

  spawnAgent(machine: number, { wrapper = [], env = {} } = {}) {
    const trust = this.#tls ? { NODE_EXTRA_CA_CERTS: this.certificate } : {};
    return this.machines[machine].namespace.enter(() =>
      this.enclosure.spawn([...wrapper, ...VFLOOD, 'agent'], {
        VFLOOD_REDIS: this.redisUrl,
        ...trust,
        VFLOOD_NAME: `agent-${machine}`,
        ...env,
      }),
    );
  }

  async startAgent(machine: number, options = {}) {
    const agent = this.spawnAgent(machine, options);
    this.agents[machine] = agent;
    await this.#until(() => agent.output.includes('agent ready'), agent);
  }

  /** The keys in its Redis. */
  async keys() {
    const redis = connectRedis(`${this.#socket}?password=${REDIS_PASSWORD}`);
    return redis.keys('*').finally(() => redis.disconnect());
  }

  async stop() {
    await this.enclosure.remove();
    await this.#teardown.run();
  }

  async #until(isUp: () => unknown, service: ReturnType<Enclosure['spawn']>) {
    await eventually(async () => {
      if (!(await isUp())) throw new Error('not up');
    }).catch(() => {
      throw new Error(`a service did not come up: ${service.output}`);
    });
  }
}

/** Lends a cluster with an agent on each of its machines. */
export async function withCluster<T>(agents: number, use: (cluster: Cluster) => Promise<T>) {
  const cluster = new Cluster();
  try {
    await cluster.start(agents);
    await Promise.all(cluster.machines.map((_, machine) => cluster.startAgent(machine)));
    return await use(cluster);
  } finally {
    await cluster.stop();
  }
}
