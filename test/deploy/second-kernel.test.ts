import { afterAll, beforeAll, expect, it, vi } from 'vitest';
import { builtFile } from '../../util/installation.ts';
import { median } from '../../util/statistics.ts';
import { CurlClient } from '../support/curl-client.ts';
import { describeLinks } from '../support/link-cases.ts';
import { describeUnless } from '../support/requirements.ts';
import { bootSecondKernel, emulatorProblem, type SecondKernel } from '../support/second-kernel.ts';
import { CROWDED_SENDER, command, transfer } from '../support/specs.ts';
import { besideThreeBusyVms, expectNoCallInterrupted, stallProbe } from '../support/stall-probe.ts';

/* The processor is emulated and slow, so links are slow, and these tests are about behaviour alone. */

const SLOW_MS = 600_000;
const CONTAINER = '/sys/fs/cgroup/container';

const quoted = (text: string) => `'${text.replaceAll("'", `'\\''`)}'`;

/** As in a container: a cgroup namespace whose root is not the machine's, and already holds another process. */
const START_TESTBED = `
  echo '+cpu +memory +pids' >/sys/fs/cgroup/cgroup.subtree_control
  mkdir ${CONTAINER}
  echo $$ >${CONTAINER}/cgroup.procs
  sleep infinity >/dev/null 2>&1 &
  unshare --cgroup --mount sh -c 'umount /sys/fs/cgroup && mount -t cgroup2 cgroup2 /sys/fs/cgroup && exec "$@"' - \\
    ${quoted(process.execPath)} ${quoted(builtFile('cli/main.js'))} up --agents 1 --data /run/results >/run/log 2>&1 &
  until curl --silent --fail localhost:8080/healthz; do kill -0 $! || { cat /run/log; exit 1; }; sleep 1; done`;

describeUnless(emulatorProblem(), 'a kernel with netem and only cgroup v2', () => {
  let kernel: SecondKernel;
  const api = new CurlClient((...args) =>
    kernel.sh(`sleep 2; curl -sS ${args.map(quoted).join(' ')}`),
  );
  vi.setConfig({ testTimeout: SLOW_MS, hookTimeout: SLOW_MS });

  beforeAll(async () => {
    kernel = await bootSecondKernel({ suite: 'bookworm' });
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

  it('stalls a program by a quota, whether it spins or sleeps, and interrupts no call', async () => {
    const hosts = { server: { ...besideThreeBusyVms('turns').server, slice: '100ms' } };
    const steps = [stallProbe('wait', 1), stallProbe('spin', 5), stallProbe('sleep', 5)];
    const run = (await api.run({ hosts, workload: command(...steps) })).points[0]!.runs[0]!;
    const [waits, ...clocks] = run.outputs.map(({ stdout }) => stdout);
    expectNoCallInterrupted(waits!);
    for (const output of clocks) {
      const stallsMs = JSON.parse(output).gapsMs.filter((ms: number) => ms > 100);
      expect(stallsMs.length).toBeGreaterThan(8);
      expect(Math.abs(median(stallsMs) - 300)).toBeLessThan(15);
    }
    expect(run.fidelity!.notes).toBeUndefined();
  });

  for (const backend of ['netem', 'dom0']) describeLinks(backend, '14s', (spec) => api.run(spec));

  it('falls back on the freezer where it has no CPU controller, and says so', async () => {
    await kernel.sh(`echo -cpu >/sys/fs/cgroup/cgroup.subtree_control`);
    const workload = command(stallProbe('wait', 1));
    const { fidelity, runs } = (await api.run({ hosts: besideThreeBusyVms('turns'), workload }))
      .points[0]!;
    expect(runs[0]!.outputs[0]!.stdout).toContain('EINTR');
    expect(fidelity.notes).toEqual([expect.stringMatching(/freezer.*EINTR.*Delegate=yes/)]);
  });
});
