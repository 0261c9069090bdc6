import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pino } from 'pino';
import { expect, onTestFinished, vi } from 'vitest';
import { type OrchestratorOptions, startOrchestrator } from '../../orchestrator/orchestrator.ts';
import { RedisKeys } from '../../protocol/redis-keys.ts';
import { isFinished, type Result, resultSchema } from '../../protocol/result/result.ts';
import { connectRedis } from '../../util/redis-client.ts';
import { startRedis } from './redis.ts';
import {
  type AgentChanges,
  presenceOf,
  type Script,
  startScriptedAgent,
} from './scripted-agent.ts';

export function specWith(changes: object = {}, hostCount = 2) {
  const guests = ['sender', 'receiver', 'third', 'fourth', 'fifth'].slice(0, hostCount);
  return {
    hosts: Object.fromEntries(
      guests.map((guest, index) => [`h${index}`, { guests: { [guest]: {} } }]),
    ),
    workload:
      hostCount > 1
        ? { kind: 'transfer', from: 'sender', to: 'receiver', size: '100KB' }
        : { kind: 'command', steps: [{ on: 'sender', run: ['true'] }] },
    ...changes,
  };
}

/** The first host measures three transfers, four times as fast with vFlood. */
export const measuring: Script = ({ job, hosts }) => {
  const values = [400, 404, 408].map((ms) => (job.spec.offload === 'vflood' ? ms / 4 : ms));
  return hosts.includes('h0')
    ? { observations: { completionMs: { values, better: 'lower' } } }
    : {};
};

export function eventually<T>(check: () => T | Promise<T>, timeout = 20_000) {
  return vi.waitFor(check, { timeout, interval: 25 });
}

export function clientOf(url: string) {
  const get = (path: string, headers = {}) => fetch(url + path, { headers });
  const json = async (path: string) => (await get(path)).json();
  const post = (path: string, body?: unknown, headers = {}) =>
    fetch(url + path, {
      method: 'POST',
      headers: { 'content-type': 'application/json', ...headers },
      body: typeof body === 'string' || body instanceof Uint8Array ? body : JSON.stringify(body),
    });
  const result = async (id: string): Promise<Result> =>
    resultSchema.parse(await json(`/api/experiments/${id}`));
  async function submit(spec: object): Promise<string> {
    const answer = await (await post('/api/experiments', spec)).json();
    if (!answer.id) throw new Error(answer.detail);
    return answer.id;
  }
  const finished = (id: string, timeout?: number) =>
    eventually(async () => {
      const current = await result(id);
      expect(current.state).toSatisfy(isFinished);
      return current;
    }, timeout);
  return {
    url,
    get,
    json,
    post,
    result,
    submit,
    finished,
    run: async (spec: object) => finished(await submit(spec)),
  };
}

/** A private Redis and data folder for one test, with ways to add orchestrators and scripted agents. */
export async function startBench(redisArguments: string[] = []) {
  const server = await startRedis(redisArguments);
  const folder = mkdtempSync(join(tmpdir(), 'vflood-test-orchestrator-'));
  const dataDir = join(folder, '.data');
  const keys = new RedisKeys();
  const redis = connectRedis(server.url);
  const stops: (() => Promise<void>)[] = [];
  onTestFinished(async () => {
    for (const stop of stops.reverse()) await stop();
    redis.disconnect();
    await server.stop();
    rmSync(folder, { recursive: true, force: true });
  });
  let agentCount = 0;
  return {
    server,
    redis,
    keys,
    folder,
    dataDir,
    async orchestrator(options: Partial<OrchestratorOptions> = {}) {
      const logger = pino({ level: process.env.LOG_LEVEL ?? 'silent' });
      const { url, close } = await startOrchestrator({
        redisUrl: server.url,
        dataDir,
        port: 0,
        logger,
        ...options,
      });
      stops.push(close);
      return { ...clientOf(url), close };
    },
    agents(count: number, script: Script = measuring, changes: AgentChanges = {}) {
      return Promise.all(
        Array.from({ length: count }, async () => {
          const agent = await startScriptedAgent(
            server.url,
            keys,
            presenceOf(`a${++agentCount}`, changes),
            script,
          );
          stops.push(agent.die);
          return agent;
        }),
      );
    },
  };
}
