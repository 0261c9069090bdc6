import { chownSync, cpSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { NOBODY } from '../../agents/linux/program.ts';
import { PACKAGE_ROOT } from '../../util/installation.ts';
import { start } from '../support/command.ts';
import { consumerProject } from '../support/consumer.ts';
import { describeOnRealKernel } from '../support/testbed.ts';

describeOnRealKernel('the library in another project', () => {
  it.each(['forks', 'threads'])(
    'runs the example in vitest %s under sudo, and leaves the results to the user',
    async (pool) => {
      const cwd = consumerProject('vitest');
      chownSync(cwd, NOBODY, NOBODY);
      cpSync(join(PACKAGE_ROOT, 'examples'), cwd, { recursive: true });
      const env = { SUDO_UID: String(NOBODY), SUDO_GID: String(NOBODY), NO_COLOR: '1' };
      const argv = [process.execPath, 'node_modules/vitest/vitest.mjs', 'run', '--pool', pool];
      const { code, stdout, stderr } = await start(argv, { cwd, env }).ended;
      expect(code, stdout + stderr).toBe(0);
      expect(stdout).toContain('2 passed');

      const data = join(cwd, 'results');
      const paths = ['.', ...readdirSync(data, { recursive: true, encoding: 'utf8' })];
      expect(paths.filter((path) => statSync(join(data, path)).uid !== NOBODY)).toEqual([]);
    },
  );
});
