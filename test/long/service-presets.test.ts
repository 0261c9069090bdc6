import { expect, it } from 'vitest';
import { presetText } from '../../orchestrator/presets.ts';
import { readSpec } from '../../protocol/spec/reading/read-spec.ts';
import { shortPreset } from '../support/short-presets.ts';
import { describeOnRealKernel, useTestbed } from '../support/testbed.ts';

describeOnRealKernel('presets with a service from Debian', () => {
  const testbed = useTestbed();

  it.each([
    ['1000', '500ms', true],
    ['1000', '2500ms', false],
    ['4000', '2500ms', true],
  ])(
    'with an election timeout of %s ms and a pause of %s, etcd keeps its leader: %s',
    async (timeout, pause, keeps) => {
      const changes = [
        `workload.setup.0.together.*.env.ETCD_ELECTION_TIMEOUT=${timeout}`,
        `events.0.for=${pause}`,
      ];
      expect((await testbed.run(readSpec(await presetText('etcd'), changes))).asExpected).toBe(
        keeps,
      );
    },
  );

  it('brings PostgreSQL back after a kill, though its workers leave its process group', async () => {
    const spec = await shortPreset('postgres');
    const [initdb, server, load] = spec.workload.setup;
    const count =
      'sleep 2; until psql -Atc "select count(*) from pgbench_branches"; do sleep 0.2; done';
    const { points } = await testbed.run({
      ...spec,
      workload: {
        kind: 'command',
        setup: [initdb, server, load],
        steps: [{ on: 'bench', run: ['sh', '-c', count], env: load.env }],
      },
      events: [
        { at: '500ms', do: 'kill', step: 'postgres' },
        { at: '500ms', do: 'restart', step: 'postgres' },
      ],
    });
    const [, postgres, , counted] = points[0]!.runs[0]!.outputs;
    expect(postgres!.stderr).toContain('automatic recovery in progress');
    expect(counted!.stdout).toBe('4\n');
  });

  it('gives the figures of pgbench', async () => {
    const { metrics, runs } = (await testbed.run(await shortPreset('postgres'))).points[0]!;
    expect(metrics.tps!.median * metrics.latency!.median).toSatisfy(
      (busyMs) => busyMs > 3000 && busyMs < 4400,
    );
    expect(runs[0]!.samples.some(({ values }) => 'eachSecond' in values)).toBe(true);
  });
});
