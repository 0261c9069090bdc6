import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { pino } from 'pino';
import { afterAll, beforeAll } from 'vitest';
import { requireCapabilities } from '../../agents/capabilities.ts';
import { type EmbeddedOptions, startEmbeddedTestbed } from '../../embedded/testbed.ts';
import { isFinished, type Result, type Run } from '../../protocol/result/result.ts';
import { describeUnless } from './requirements.ts';

const machineProblem = await requireCapabilities().then(
  () => undefined,
  (error) => error.message,
);

/** A suite that moves real packets, and so needs what an agent needs. */
export function describeOnRealKernel(name: string, body: () => void) {
  describeUnless(machineProblem, name, body);
}

/** The API of a running testbed, as a user's script would call it. */
export class TestbedClient {
  url: string;

  constructor(url = '') {
    this.url = url;
  }

  async request(path: string, init?: RequestInit) {
    const response = await fetch(this.url + path, init);
    if (!response.ok)
      throw new Error(`${path} answered ${response.status}: ${await response.text()}`);
    return response;
  }

  async enqueue(spec: unknown): Promise<string> {
    const init = {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify(spec),
    };
    return (await (await this.request('/api/experiments', init)).json()).id;
  }

  async result(id: string): Promise<Result> {
    return (await this.request(`/api/experiments/${id}`)).json();
  }

  async untilFinished(id: string) {
    for (;;) {
      const result = await this.result(id);
      if (isFinished(result.state)) return result;
      await sleep(100);
    }
  }

  /** Runs a spec to its end, whatever that is. */
  async attempt(spec: unknown) {
    return this.untilFinished(await this.enqueue(spec));
  }

  /** Runs a spec that must complete. */
  async run(spec: unknown) {
    const result = await this.attempt(spec);
    if (result.state !== 'completed')
      throw new Error(`the experiment ${result.state}: ${result.error}`);
    return result;
  }

  async artifact(result: Result, run: Run, name: string) {
    const response = await this.request(
      `/api/experiments/${result.id}/runs/${run.id}/artifacts/${name}`,
    );
    return Buffer.from(await response.arrayBuffer());
  }
}

/** An embedded testbed with a data folder of its own. VFLOOD_TEST_LOG=info shows its logs. */
export async function startTestbed(options: Partial<EmbeddedOptions> = {}) {
  const dataDir = options.dataDir ?? mkdtempSync(join(tmpdir(), 'vflood-test-data-'));
  const logger = pino({ level: process.env.VFLOOD_TEST_LOG ?? 'silent' });
  const removeData = () => options.dataDir ?? rmSync(dataDir, { recursive: true, force: true });
  const testbed = await startEmbeddedTestbed({
    port: 0,
    agents: 2,
    logger,
    ...options,
    dataDir,
  }).catch((error) => {
    removeData();
    throw error;
  });
  return Object.assign(new TestbedClient(testbed.url), {
    dataDir,
    async close() {
      await testbed.close();
      removeData();
    },
  });
}

/** Lends a testbed that starts spare agents, as `vflood up` and `vflood run` do. */
export async function withOwnTestbed<T>(
  options: Partial<EmbeddedOptions>,
  use: (testbed: TestbedClient) => Promise<T>,
) {
  const testbed = await startTestbed({ agents: undefined, ...options });
  return use(testbed).finally(() => testbed.close());
}

/** One testbed for the tests of the enclosing suite. */
export function useTestbed(options: Partial<EmbeddedOptions> = {}) {
  const client = new TestbedClient();
  let testbed: Awaited<ReturnType<typeof startTestbed>> | undefined;
  beforeAll(async () => {
    testbed = await startTestbed(options);
    client.url = testbed.url;
  });
  afterAll(() => testbed?.close());
  return client;
}
