import { expect, it } from 'vitest';
import { scratchFolder, start, VFLOOD } from '../support/command.ts';
import { describeOnRealKernel } from '../support/testbed.ts';

/** `doctor` where this program is there, but fails. */
async function doctorWithBroken(program: string) {
  const script = `mount --bind /bin/false ${program} && exec "$@" doctor --json`;
  const argv = ['unshare', '--mount', 'sh', '-c', script, 'sh', ...VFLOOD];
  const { code, stdout } = await start(argv, { cwd: scratchFolder() }).ended;
  const { checks, capabilities } = JSON.parse(stdout);
  return { code, workloads: capabilities?.workloads, last: checks.at(-1) };
}

describeOnRealKernel('doctor', () => {
  it('finds a server that does not start, which costs only Olio', async () => {
    expect(await doctorWithBroken('/usr/bin/memcached')).toMatchObject({
      code: 0,
      workloads: ['transfer', 'command'],
      last: { required: false, problem: expect.stringContaining('memcached on near ended') },
    });
  });

  it('fails where no packet gets through, though every tool is there', async () => {
    expect(
      await doctorWithBroken('"$(PATH=/usr/sbin:/sbin:$PATH command -v bridge)"'),
    ).toMatchObject({
      code: 1,
      workloads: undefined,
      last: { required: true, problem: expect.stringContaining('bridge') },
    });
  });
});
