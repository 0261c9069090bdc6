import { setTimeout as sleep } from 'node:timers/promises';
import { type Cluster, eventually, withCluster } from '../support/cluster.ts';
import { command, TWO_PLAIN_HOSTS, transfer } from '../support/specs.ts';
import type { Row } from './row.ts';

/*
 * `queue`, with the services as separate processes: how soon a one-host run has an agent, while
 * 10,000 two-host runs in 5 or in 2,000 experiments wait for a stopped one. The baseline is the
 * same run before the queue is filled. Its code is still cold, so it is slower: 74 to 104 ms beside
 * the figures of docs/performance.md.
 *
 * Then the slowest /healthz while a spec of 500 guests at 200 points is queued and read back,
 * against the time of those two requests.
 */

const WAITING_RUNS = 10_000;
const ONE_HOST = {
  hosts: { server: TWO_PLAIN_HOSTS.server },
  workload: command({ on: 'sender', run: ['true'] }),
};

/** From the request until its run has an agent, at worst in five tries. */
async function msToStart(cluster: Cluster) {
  const waitsMs = [];
  while (waitsMs.length < 5) {
    const askedAtMs = Date.now();
    waitsMs.push(Date.parse((await cluster.run(ONE_HOST)).startedAt!) - askedAtMs);
  }
  return Math.max(...waitsMs);
}

function behind(experiments: number): Promise<Row> {
  return withCluster(2, async (cluster) => {
    const aloneMs = await msToStart(cluster);
    const holder = await cluster.enqueue({
      hosts: TWO_PLAIN_HOSTS,
      workload: command({ on: 'sender', run: ['sleep', '3000'] }),
    });
    const spec = {
      repetitions: WAITING_RUNS / experiments,
      hosts: TWO_PLAIN_HOSTS,
      workload: transfer('1KB', 1),
    };
    for (let queued = 0; queued < experiments; queued += 5)
      await Promise.all(Array.from({ length: 5 }, () => cluster.enqueue(spec)));
    cluster.agents[1]!.kill();
    await eventually(async () => {
      if (!(await cluster.result(holder)).progress.waiting) throw new Error('it does not wait yet');
    });
    const ms = await msToStart(cluster);
    return {
      what: `A run's start behind 10,000 that wait for an absent agent, in ${experiments} experiments`,
      measured: `${ms} ms`,
      baseline: `${aloneMs} ms with an empty queue`,
      target: { text: 'Within 2 s', isMet: ms <= 2000 },
    };
  });
}

function duringLargeSpec(): Promise<Row> {
  return withCluster(2, async (cluster) => {
    const guests = (host: string) =>
      Object.fromEntries(Array.from({ length: 250 }, (_, index) => [`${host}${index}`, {}]));
    const spec = {
      hosts: { a: { guests: guests('a') }, b: { guests: guests('b') } },
      workload: { ...transfer('1KB', 1), from: 'a0', to: 'b0' },
      sweep: { seed: Array.from({ length: 200 }, (_, index) => index) },
    };
    await cluster.enqueue({
      hosts: TWO_PLAIN_HOSTS,
      workload: command({ on: 'sender', run: ['sleep', '3000'] }),
    });
    const beganMs = performance.now();
    let tookMs: number | undefined;
    const queued = cluster
      .enqueue(spec)
      .then((id) => cluster.result(id))
      .finally(() => {
        tookMs = performance.now() - beganMs;
      });
    let worstMs = 0;
    while (tookMs === undefined) {
      const askedMs = performance.now();
      await cluster.request('/healthz');
      worstMs = Math.max(worstMs, performance.now() - askedMs);
      await sleep(10);
    }
    await queued;
    return {
      what: 'The slowest `/healthz` while 500 guests at 200 points are queued and read back',
      measured: `${worstMs.toFixed(0)} ms`,
      baseline: `${tookMs.toFixed(0)} ms for those two requests`,
      target: { text: 'A tenth of that', isMet: worstMs <= tookMs / 10 },
    };
  });
}

export async function longLine(): Promise<Row[]> {
  return [await behind(5), await behind(2000), await duringLargeSpec()];
}
