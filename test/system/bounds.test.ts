import { totalmem } from 'node:os';
import { expect, it, onTestFinished } from 'vitest';
import { readControl } from '../../agents/linux/cgroup/cgroup-files.ts';
import { readCgroupLayout } from '../../agents/linux/cgroup/cgroup-layout.ts';
import { CgroupTree } from '../../agents/linux/cgroup/cgroup-tree.ts';
import { GuestCgroup } from '../../agents/linux/cgroup/guest-cgroup.ts';
import { command } from '../support/specs.ts';
import { describeOnRealKernel, startTestbed, useTestbed } from '../support/testbed.ts';

const running = (script: string, app: object = {}, more: object = {}) => ({
  hosts: { a: { scheduler: 'none', guests: { app } } },
  workload: command({ on: 'app', run: ['sh', '-c', script], ...more }),
});

describeOnRealKernel('the bounds on a guest', () => {
  const testbed = useTestbed({ agents: 1 });

  it.each([
    [
      'processes',
      { processes: 40 },
      'for i in $(seq 60); do sleep 9 & done',
      /app reached its limit of 40 processes/,
    ],
    [
      'shared memory',
      { memory: '32MB' },
      'head -c 99M /dev/zero >/dev/shm/x',
      /app ran out of its 32MB of memory/,
    ],
    [
      'disk, at its very end',
      { disk: '5MB' },
      'head -c 3M /dev/zero | tee a >/tmp/b',
      /guest app passed its limit of 5MB; raise its `disk`/,
    ],
    [
      'disk, by a deleted file',
      { disk: '5MB' },
      'exec >a; rm a; head -c 9M /dev/zero; sleep 99',
      /limit of 5MB/,
    ],
    ['disk, by empty files', { disk: '1MB' }, 'seq 999 | xargs touch; sleep 99', /limit of 1MB/],
  ])('fail a run that wants more %s, by name and at once', async (_, app, script, error) => {
    const result = await testbed.attempt(running(script, app));
    expect(result.error).toMatch(error);
    expect(result.points[0]!.runs[0]!.attempts).toBe(1);
  });

  it('have defaults, which a spec can raise', async () => {
    const tree = new CgroupTree(readCgroupLayout());
    onTestFinished(() => tree.remove());
    const limitsOf = async (name: string, given: object) => {
      await new GuestCgroup(tree, name, { runsPrograms: true, ...given }).prepare();
      const { memory, pids } = tree.layout;
      const memoryFile = memory!.version === 2 ? 'memory.max' : 'memory.limit_in_bytes';
      const read = (dir: string, file: string) => Number(readControl(`${dir}/guest-${name}`, file));
      return [read(tree.dirIn(pids!), 'pids.max'), read(tree.dirIn(memory!), memoryFile)];
    };
    const [processes, bytes] = await limitsOf('plain', {});
    expect(processes).toBe(8192);
    expect(bytes).toBeLessThanOrEqual(totalmem() / 2);
    expect(await limitsOf('large', { processes: 20_000, memoryBytes: 2 ** 39 })).toEqual([
      20_000,
      2 ** 39,
    ]);
  });

  it('begin with a folder for its files that can be used', async () => {
    await expect(startTestbed({ stateDir: '/etc/passwd' })).rejects.toThrow(
      /passwd: it is not a folder.*--state/,
    );
  });

  it('let a file of any size out in pieces, up to the limit on all of them', async () => {
    const spec = running('seq 3000000 >numbers; : >empty', {}, { collect: ['numbers', 'empty'] });
    const result = await testbed.run(spec);
    const run = result.points[0]!.runs[0]!;
    const lines = String(await testbed.artifact(result, run, 'step0-numbers')).split('\n');
    expect(lines.findIndex((line, index) => line !== String(index + 1))).toBe(3_000_000);
    expect(await testbed.artifact(result, run, 'step0-empty')).toHaveLength(0);
    expect((await testbed.attempt({ ...spec, evidence: { maxSize: '3MB' } })).error).toContain(
      'limit of 3MB',
    );
  });
});
