import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import type { Run } from '../../protocol/result/result.ts';
import { builtFile } from '../../util/installation.ts';
import { CurlClient } from '../support/curl-client.ts';
import { describeUnless } from '../support/requirements.ts';
import { bootSecondKernel, kernelPackage, type SecondKernel } from '../support/second-kernel.ts';
import { CROWDED_SENDER, command, transfer } from '../support/specs.ts';

/* The processor is emulated and slow, so links are slow, and these tests are about behaviour alone. */

const SLOW_MS = 600_000;
const CONTAINER = '/sys/fs/cgroup/container';
const BACKENDS = ['netem', 'dom0'];

const quoted = (text: string) => `'${text.replaceAll("'", `'\\''`)}'`;
const problem = (await kernelPackage())
  ? undefined
  : "it boots Debian's kernel for amd64, which apt does not offer here";

/** As in a container: a cgroup namespace whose root is not the machine's, and already holds another process. */
const START_TESTBED = `
  echo '+cpu +memory' >/sys/fs/cgroup/cgroup.subtree_control
  mkdir ${CONTAINER}
  echo $$ >${CONTAINER}/cgroup.procs
  sleep infinity >/dev/null 2>&1 &
  unshare --cgroup --mount sh -c 'umount /sys/fs/cgroup && mount -t cgroup2 cgroup2 /sys/fs/cgroup && exec "$@"' - \\
    ${quoted(process.execPath)} ${quoted(builtFile('cli/main.js'))} up --agents 1 --data /run/results >/run/log 2>&1 &
  until curl --silent --fail localhost:8080/healthz; do kill -0 $! || { cat /run/log; exit 1; }; sleep 1; done`;

interface Reply {
  index: number;
  atMs: number;
  rttMs: number;
}

const median = (values: number[]) => values.toSorted((a, b) => a - b)[values.length >> 1]!;

const STEP = { paced: 1, burst: 2, jittery: 3 };

function linksSpec(backend: string) {
  const files = {
    'probe.mjs': readFileSync(join(import.meta.dirname, '../support/udp-probe.mjs'), 'utf8'),
  };
  const probe = (on: string, ...args: unknown[]) => ({
    on,
    run: ['node', 'probe.mjs', ...args],
    files,
  });
  const host = (guest: string, link = {}) => ({ scheduler: 'none', link, guests: { [guest]: {} } });
  return {
    tcp: 'modern',
    link: { backend, rate: 'unlimited' },
    hosts: {
      narrow: host('a', { rate: '40kbit', delay: '200ms', queue: 150 }),
      jittery: host('b'),
      lossy: host('c'),
      plain: host('receiver'),
    },
    events: [
      {
        at: '0ms',
        do: 'set-link',
        host: 'jittery',
        link: { delay: '60ms', jitter: '50ms', loss: '20%' },
      },
      { at: '0ms', do: 'set-link', host: 'lossy', link: { loss: '4%' } },
    ],
    workload: {
      ...command(
        { ...probe('receiver', 'echo'), background: true, ready: { port: 7 } },
        probe('a', 'receiver', 20, 50),
        probe('a', 'receiver', 400, 0),
        probe('b', 'receiver', 400, 5),
        { on: 'receiver', run: ['iperf3', '-s', '-1'], background: true, ready: { port: 5201 } },
        { on: 'c', run: ['iperf3', '-c', 'receiver', '-n', '5M'] },
      ),
      readyTimeout: '2min',
    },
  };
}

describeUnless(problem, 'a kernel with netem and only cgroup v2', () => {
  let kernel: SecondKernel;
  const api = new CurlClient((...args) =>
    kernel.sh(`sleep 2; curl -sS ${args.map(quoted).join(' ')}`),
  );
  vi.setConfig({ testTimeout: SLOW_MS, hookTimeout: SLOW_MS });

  beforeAll(async () => {
    kernel = await bootSecondKernel();
    await kernel.sh(START_TESTBED);
  });
  afterAll(() => kernel?.stop());

  it('floods a capped guest over netem, from a cgroup that has processes, and tidies up', async () => {
    const [agent] = await api.agents();
    expect(agent!.capabilities).toMatchObject({ cgroups: 'v2', netem: true });
    const sender = { load: '60%', cpu: '50%', memory: '512MB' };
    const result = await api.run({
      offload: 'vflood',
      hosts: { ...CROWDED_SENDER, server: { ...CROWDED_SENDER.server, guests: { sender } } },
      workload: transfer('100KB', 3),
    });
    const { metrics, runs } = result.points[0]!;
    expect(metrics.completionMs!.n).toBe(3);
    expect(runs[0]!.hosts.server).toMatchObject({ cgroups: 'v2', linkBackend: 'netem' });
    const { guestModule, counters } = runs[0]!.hosts.server!.guests.sender!;
    expect(guestModule).toBe(agent!.capabilities.bpf ? 'bpf' : 'route');
    expect(counters.freezes).toBeGreaterThan(0);
    expect(
      await kernel.sh(
        `find ${CONTAINER} -mindepth 1 -type d; cat ${CONTAINER}/cgroup.subtree_control`,
      ),
    ).toBe('');
  });

  describe.each(BACKENDS)('links on %s', (backend) => {
    let run: Run;
    const printed = (step: number) => run.outputs.find((output) => output.step === step)!.stdout;
    const replies = (step: number): Reply[] => JSON.parse(printed(step));

    beforeAll(async () => {
      run = (await api.run(linksSpec(backend))).points[0]!.runs[0]!;
      expect(run.hosts.narrow!.linkBackend).toBe(backend);
    });

    it('delay a packet one way, and by its time on the wire', () => {
      const shortestMs = Math.min(...replies(STEP.paced).map(({ rttMs }) => rttMs));
      expect(shortestMs).toBeGreaterThan(219);
      expect(shortestMs).toBeLessThan(280);
    });

    it('count whole IP packets against the rate', () => {
      // 100 bytes take 20 ms. With the Ethernet header they would take 22.8 ms, and without IP and UDP 14.4 ms.
      // A busy machine only ever adds to a time, so the earliest of each group of 50 is the true one.
      const offsetsMs = replies(STEP.burst).map(({ atMs }, index) => atMs - 20 * index);
      const driftMs = Math.min(...offsetsMs.slice(-50)) - Math.min(...offsetsMs.slice(-150, -100));
      expect(20 + driftMs / 100).toBeGreaterThan(19);
      expect(20 + driftMs / 100).toBeLessThan(21);
    });

    it('drop what overflows the queue', () => {
      const indices = replies(STEP.burst).map(({ index }) => index);
      expect(indices.slice(0, 150)).toEqual([...Array(150).keys()]);
      expect(indices.length).toBeLessThan(300);
    });

    it('take on loss and jitter from a set-link event, and keep order', () => {
      const arrived = replies(STEP.jittery);
      expect(Math.abs(1 - arrived.length / 400 - 0.2)).toBeLessThan(0.09);
      expect(arrived.map(({ index }) => index)).toEqual(
        arrived.map(({ index }) => index).sort((a, b) => a - b),
      );
      // Packets 5 ms apart wait behind the slowest, so most take longer than the mean of 60 ms.
      expect(median(arrived.map(({ rttMs }) => rttMs))).toBeGreaterThan(70);
    });

    it('lose segments one by one, also out of super-packets', () => {
      const { counters, guests } = run.hosts.lossy!;
      const lost = counters.linkLossDrops! + (counters.netemDrops ?? 0);
      expect(Math.abs(lost / guests.c!.counters.txSegments! - 0.04)).toBeLessThan(0.015);
    });
  });
});
