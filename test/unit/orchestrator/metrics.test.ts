import { expect, it } from 'vitest';
import { eventually, specWith, startBench } from '../../support/orchestrator.ts';
import { ONE_GUEST_OLIO } from '../../support/specs.ts';

it("shows a workload's own gauges under their released names and labels", async () => {
  const bench = await startBench();
  let finish = () => {};
  const finishing = new Promise<void>((resolve) => {
    finish = resolve;
  });
  await bench.agents(1, async ({ emit }) => {
    await emit({ type: 'sample', sample: { atSec: 1, guest: 'sender', values: { opsPerSec: 7 } } });
    await finishing;
    return { observations: { opsPerSec: { values: [10, 20], better: 'higher' } } };
  });
  const api = await bench.orchestrator();
  const series = async () =>
    (await (await api.get('/metrics')).text()).match(/^vflood_(olio|runs).*/gm);

  const id = await api.submit(specWith({ offload: 'vsnoop', workload: ONE_GUEST_OLIO }, 1));
  await eventually(async () =>
    expect(await series()).toEqual([
      `vflood_olio_operations_per_second{experiment="${id}",run="p0-r0",offload="vsnoop"} 7`,
    ]),
  );
  finish();
  await api.finished(id);
  // This command's run reports a metric of the same name, which is not Olio's.
  await api.run(specWith({ offload: 'both' }, 1));
  await eventually(async () =>
    expect(await series()).toEqual([
      'vflood_olio_last_run_operations_per_second{offload="vsnoop"} 15',
      'vflood_runs_total{state="completed",verdict="good"} 2',
    ]),
  );
});
