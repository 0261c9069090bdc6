import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, beforeEach, expect, it } from 'vitest';
import { eventually } from '../support/cluster.ts';
import { VFLOOD } from '../support/command.ts';
import { Enclosure } from '../support/enclosure.ts';
import { describeOnRealKernel } from '../support/testbed.ts';

describeOnRealKernel('`vflood reproduce`', () => {
  let enclosure: Enclosure;
  beforeEach(() => {
    enclosure = new Enclosure();
  });
  afterEach(() => enclosure.remove());

  it('goes on after an interruption, and writes one report with a finding for each model', async () => {
    const start = () =>
      enclosure.spawn([...VFLOOD, 'reproduce', 'paper-figure-4', '--data', 'data']);
    const first = start();
    await eventually(() => expect(first.output).toContain('2 of 2'), 60_000);
    first.kill('SIGINT');
    expect(await first.exited).toBe(130);

    const second = start();
    expect(await second.exited, second.output).toBe(0);
    expect(second.output, first.output).toMatch(/1 of 2: paper-figure-4, already done/);
    expect(second.output).toMatch(/2 of 2: paper-figure-4-xen-2011\n/);
    const report = readFileSync(join(enclosure.dir, 'data/reproduction.html'), 'utf8');
    const { findings, results } = JSON.parse(/id="report-data">(.*?)<\/script>/.exec(report)[1]);
    expect(findings).toMatchObject(
      [
        ['turns', 'turns'],
        ['xen-2011', 'credit'],
      ].map(([model, scheduler], index) => ({
        model,
        scheduler,
        experimentId: results[index].id,
        measured: expect.stringMatching(/^far [\d,.]+ and [\d,.]+, near [\d,.]+/),
      })),
    );
  });
});
