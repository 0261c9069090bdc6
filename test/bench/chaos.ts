import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { isFinished, type Result } from '../../protocol/result/result.ts';
import { seededRandom } from '../../util/random.ts';
import { type Cluster, eventually, withCluster } from '../support/cluster.ts';
import { TWO_PLAIN_HOSTS, transfer } from '../support/specs.ts';
import type { Row } from './row.ts';

/*
 * `chaos`, with the services as separate processes: 200 traced transfer runs on three agents. An
 * agent, the orchestrator or Redis gets SIGKILL 30 times, and is started again up to 3 s later.
 * Each run must complete with one attempt's values and files, and no file, Redis key, cgroup or
 * process may be left over. `--seed` chooses the kills. It takes 5 minutes.
 */

const [RUNS, KILLS, AGENTS, TRANSFERS] = [200, 30, 3, 2];
const SPEC = {
  repetitions: RUNS / 4,
  hosts: TWO_PLAIN_HOSTS,
  workload: transfer('20KB', TRANSFERS),
  evidence: { trace: true },
  sweep: { 'workload.size': ['20KB', '50KB'], offload: ['none', 'vflood'] },
};
const LONGEST_ABSENCE_MS = 3000;
/** The janitor comes every 10 s, once a dead agent's presence has expired. */
const CLEAN_UP_MS = 30_000;
const SERVICES = /^redis-server|main\.js (agent|orchestrator)/;

/** Kills a service at a random moment after each of 30 random runs, and starts it again as systemd or Docker would. */
async function wreakHavoc(cluster: Cluster, seed: number) {
  const random = seededRandom(seed);
  const agent = (index: number) => ({
    kind: 'agents',
    process: () => cluster.agents[index]!,
    start: () => cluster.startAgent(index),
  });
  const agents = Array.from({ length: AGENTS }, (_, index) => agent(index));
  const orchestrator = {
    kind: 'orchestrator',
    process: () => cluster.orchestrator,
    start: () => cluster.startOrchestrator(),
  };
  const redis = { kind: 'Redis', process: () => cluster.redis, start: () => cluster.startRedis() };
  const restarts = new Map<object, Promise<void>>();
  const kills: Record<string, number> = {};
  const summary = async () =>
    (await (await cluster.request('/api/experiments')).json()).experiments[0];
  // The last few runs are left out, lest the sweep end before its last kill.
  const marks = Array.from({ length: KILLS }, () => random() * (RUNS - 4)).sort((a, b) => a - b);
  for (const mark of marks) {
    const { state } = await eventually(async () => {
      const { state, progress } = await summary();
      if (progress.runsFinished < mark && !isFinished(state)) throw new Error('no progress');
      return { state };
    }, 180_000);
    if (isFinished(state)) break;
    await sleep(random() * 800);
    const victim = [agents[Math.floor(random() * AGENTS)]!, orchestrator, redis][
      Math.floor(random() * 3)
    ]!;
    await restarts.get(victim);
    const [dying, absenceMs] = [victim.process(), random() * LONGEST_ABSENCE_MS];
    dying.kill('SIGKILL');
    kills[victim.kind] = (kills[victim.kind] ?? 0) + 1;
    restarts.set(victim, dying.exited.then(() => sleep(absenceMs)).then(victim.start));
  }
  await Promise.all(restarts.values());
  return kills;
}

/** Whatever is in the data folder or in Redis that neither the result nor a live service accounts for. */
async function strays(cluster: Cluster, { id, points }: Result) {
  const data = join(cluster.enclosure.dir, 'data');
  const folder = join(data, 'experiments', id);
  const expected = new Map<string, number | undefined>(
    ['experiment.json', 'plan.json', 'analysis.json', 'events.jsonl'].map((name) => [
      name,
      undefined,
    ]),
  );
  for (const run of points.flatMap(({ runs }) => runs)) {
    expected.set(`runs/${run.id}.json`, undefined);
    for (const { name, bytes } of run.artifacts) expected.set(`artifacts/${run.id}/${name}`, bytes);
  }
  const files = readdirSync(folder, { recursive: true, encoding: 'utf8' }).filter((path) =>
    statSync(join(folder, path)).isFile(),
  );
  const isAsListed = (path: string) =>
    expected.has(path) &&
    (expected.get(path) ?? statSync(join(folder, path)).size) === statSync(join(folder, path)).size;
  const { agents } = await (await cluster.request('/api/agents')).json();
  const isOfLiveAgent = (key: string) =>
    key === 'vflood:agents' || agents.some((agent) => key.includes(agent.id));
  return [
    ...files.filter((path) => !isAsListed(path)),
    ...[...expected.keys()].filter((path) => !files.includes(path)).map((path) => `no ${path}`),
    ...readdirSync(join(data, 'locks')).slice(1),
    ...(await cluster.keys()).filter((key) => !isOfLiveAgent(key)),
    ...cluster.enclosure.leftovers(SERVICES),
  ];
}

export function chaos(seed = '1'): Promise<Row[]> {
  return withCluster(AGENTS, async (cluster) => {
    const id = await cluster.enqueue(SPEC);
    const kills = await wreakHavoc(cluster, Number(seed));
    const result = await cluster.untilFinished(id);
    let left = await strays(cluster, result);
    for (let waitedMs = 0; left.length > 0 && waitedMs < CLEAN_UP_MS; waitedMs += 1000)
      left = await sleep(1000).then(() => strays(cluster, result));

    const runs = result.points.flatMap((point) => point.runs);
    const once = runs.filter(
      ({ state, observations, artifacts }) =>
        state === 'completed' &&
        observations.completionMs?.values.length === TRANSFERS &&
        artifacts.length === 2,
    ).length;
    const attempts = runs.map((run) => run.attempts);
    const killCount = Object.values(kills).reduce((all, count) => all + count, 0);
    const sec = Math.round((Date.parse(result.finishedAt!) - Date.parse(result.createdAt)) / 1000);
    return [
      {
        what: `Runs stored once, after SIGKILL of ${Object.entries(kills)
          .map(([kind, count]) => `${kind} ${count} times`)
          .join(', ')}`,
        measured: `${once}, in ${attempts.reduce((all, count) => all + count)} attempts (at most ${Math.max(...attempts)} of one) and ${sec} s${result.error ? `: ${result.error}` : ''}`,
        target: {
          text: `${RUNS}, after ${KILLS} kills`,
          isMet: once === RUNS && killCount === KILLS && result.state === 'completed',
        },
      },
      {
        what: '… files, keys, cgroups and processes left',
        measured: left.slice(0, 5).join(', ') || 'None',
        target: { text: 'None', isMet: left.length === 0 },
      },
    ];
  });
}
