import { expect, it } from 'vitest';
import { builtFile } from '../../util/installation.ts';
import { start } from '../support/command.ts';
import { describeOnRealKernel } from '../support/testbed.ts';

/** Computes for 13 s at dom0's priority, and does `eachSecond` meanwhile. */
const spinning = (eachSecond: string) => `
  const { Priority } = await import(${JSON.stringify(builtFile('agents/dom0/io/priority.js'))});
  const priority = new Priority();
  for (let second = 1; second <= 13; second++) {
    while (process.cpuUsage().user + process.cpuUsage().system < second * 1e6);
    ${eachSecond}
  }`;

describeOnRealKernel('the kernel', () => {
  it.each([
    ['kills a dom0 that spins', '', 'SIGKILL'],
    ['spares one that is only busy', 'priority.showNotSpinning();', null],
  ])('%s', async (_, eachSecond, signal) => {
    const { child, ended } = start([
      process.execPath,
      '--input-type=module',
      '-e',
      spinning(eachSecond),
    ]);
    expect((await ended).stderr).toBe('');
    expect(child.signalCode).toBe(signal);
  });
});
