import { afterAll, afterEach, beforeAll, describe, expect, it } from 'vitest';
import { Cluster, eventually } from '../support/cluster.ts';
import { CROWDED_SENDER, command, transfer } from '../support/specs.ts';
import { describeOnRealKernel } from '../support/testbed.ts';

const SERVICES = /^redis-server|main\.js (agent|orchestrator)/;
const RECOVERY_MS = 30_000;
const TRANSFERS = 4;

describeOnRealKernel('a testbed that meets a fault', () => {
  const cluster = new Cluster();
  const { enclosure } = cluster;
  beforeAll(async () => {
    await cluster.start(2);
    await Promise.all([cluster.startAgent(0), cluster.startAgent(1)]);
  });
  afterEach(() => eventually(() => expect(enclosure.leftovers(SERVICES)).toEqual([])));
  afterAll(() => cluster.stop());

  async function kill(service) {
    service.kill('SIGKILL');
    await service.exited;
  }
  const setLink = (state) => cluster.machines[0].namespace.batch('ip', [`link set eth0 ${state}`]);
  const noGuestRemains = () =>
    eventually(() => expect(enclosure.processes(/endpoint\.js|dom0/)).toEqual([]));

  async function signalDom0(signal) {
    const [dom0] = await eventually(() => {
      const found = enclosure.processes(/dom0\/main\.js/);
      expect(found).not.toEqual([]);
      return found;
    });
    process.kill(dom0.pid, signal);
  }

  /** Each does its harm, and then what an operator or a restart policy would do. */
  const faults = {
    'SIGKILL of an agent': async () => {
      await kill(cluster.agents[0]);
      await cluster.startAgent(0);
    },
    'SIGKILL of dom0': () => signalDom0('SIGKILL'),
    'a stuck dom0': () => signalDom0('SIGSTOP'),
    'SIGKILL of the orchestrator': async () => {
      await kill(cluster.orchestrator);
      await cluster.startOrchestrator();
    },
    'a restart of Redis': async () => {
      await kill(cluster.redis);
      await cluster.startRedis();
    },
    'an agent cut off': async () => {
      await setLink('down');
      await noGuestRemains();
      await setLink('up');
    },
  };

  const moments = {
    'during set-up': () => expect(enclosure.processes(/dom0\/main\.js/)).not.toEqual([]),
    'mid-run': () => expect(enclosure.stalledCgroups()).not.toEqual([]),
  };

  describe.each(Object.keys(moments))('%s', (moment) => {
    it.each(Object.keys(faults))(
      'retries the run after %s, and keeps the one that had finished',
      async (fault) => {
        const id = await cluster.enqueue({
          repetitions: 2,
          hosts: CROWDED_SENDER,
          workload: transfer('20KB', TRANSFERS),
        });
        const runsIn = async (state) =>
          (await cluster.result(id)).points[0].runs.filter((run) => run.state === state);
        const [kept] = await eventually(async () => {
          const completed = await runsIn('completed');
          expect(completed).toHaveLength(1);
          return completed;
        });
        await eventually(moments[moment]);

        const finished = eventually(
          async () => expect(await runsIn('completed')).toHaveLength(2),
          RECOVERY_MS,
        );
        await Promise.all([faults[fault](), finished]);

        const { state, points } = await cluster.untilFinished(id);
        expect(state).toBe('completed');
        expect(points[0].runs).toContainEqual(kept);
        expect(points[0].metrics.completionMs.n).toBe(2 * TRANSFERS);
        const retried = points[0].runs.find((run) => run.id !== kept.id);
        expect(retried.attempts).toBeGreaterThan(1);
        expect(retried.retries[0]).toMatch(/agent|dom0|orchestrator|Redis/);
      },
    );
  });

  it('cancels a running experiment and a queued one within 5 s', async () => {
    const spec = {
      hosts: CROWDED_SENDER,
      workload: command({ on: 'sender', run: ['sleep', '600'] }),
    };
    const ids = [await cluster.enqueue(spec), await cluster.enqueue(spec)];
    await eventually(() => expect(enclosure.processes(/^sleep 600/)).toHaveLength(1));
    const gone = eventually(() => expect(enclosure.leftovers(SERVICES)).toEqual([]), 5000);
    for (const id of ids.toReversed())
      await cluster.request(`/api/experiments/${id}/cancel`, { method: 'POST' });
    await gone;
    for (const id of ids) expect((await cluster.result(id)).state).toBe('cancelled');
  });
});
