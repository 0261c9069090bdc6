import { execFileSync } from 'node:child_process';
import { expect, it } from 'vitest';
import { builtFile } from '../../util/installation.ts';
import { scratchFolder } from '../support/command.ts';
import { describeOnRealKernel } from '../support/testbed.ts';

/** Prints each thread's name and real-time priority, which is field 40 of its stat file. */
const PROGRAM = `
  import { readdirSync, readFileSync } from 'node:fs';
  import { Priority } from '${builtFile('agents/dom0/io/priority.js')}';
  new Priority().setUrgent(true);
  const threads = readdirSync('/proc/self/task').map((id) => {
    const fields = readFileSync('/proc/self/task/' + id + '/stat', 'utf8').split(' ');
    return [Number(id) === process.pid ? 'dom0' : fields[1], Number(fields[39])];
  });
  console.log(JSON.stringify(Object.fromEntries(threads)));
`;

describeOnRealKernel("dom0's priority", () => {
  it('lets a profiler sample dom0 even while it is at its most urgent', () => {
    const args = ['--cpu-prof', '--input-type=module', '--eval', PROGRAM];
    const priorities = JSON.parse(
      execFileSync(process.execPath, args, { cwd: scratchFolder(), encoding: 'utf8' }),
    );
    expect(priorities).toEqual({ dom0: 2, '(node)': 0, '(v8:ProfEvntProc)': 3 });
  });
});
