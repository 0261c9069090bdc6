import { expect, it } from 'vitest';
import { start, VFLOOD, vflood } from '../support/command.ts';
import { describeOnRealKernel } from '../support/testbed.ts';

const onTerminal = (args: string) =>
  start(
    ['script', '--quiet', '--return', '--command', `${VFLOOD.join(' ')} exec ${args}`, '/dev/null'],
    { input: 'hello\n' },
  ).ended;

describeOnRealKernel('vflood exec', () => {
  it('gives its program the terminal', async () => {
    const { code, stdout } = await onTerminal(
      `--like lambda-128mb -- sh -c 'read word </dev/tty; [ -t 1 ] && echo got $word'`,
    );
    expect({ code, stdout }).toEqual({ code: 0, stdout: expect.stringContaining('got hello') });
  });

  it("says so if the program is missing, with a shell's exit code", async () => {
    expect(await vflood(['exec', '--', 'no-such-program'])).toMatchObject({
      code: 127,
      stderr: expect.stringMatching(/nothing will stall it.*no-such-program: not found/s),
    });
  });

  it('floods under vFlood', async () => {
    const args = ['--set', 'neighbours.count=2', '--set', 'offload=vflood'];
    const { code, stdout } = await vflood([
      'exec',
      ...args,
      '--',
      'sh',
      '-c',
      'ip route; cat /proc/sys/net/ipv4/tcp_congestion_control',
    ]);
    expect({ code, stdout }).toEqual({
      code: 0,
      stdout: expect.stringMatching(/^vf|initcwnd \d{3}/m),
    });
  });
});
