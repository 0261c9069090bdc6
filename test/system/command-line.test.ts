import { chmodSync, chownSync, existsSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { PACKAGE_ROOT } from '../../util/installation.ts';
import { scratchFolder, start, VFLOOD, vflood } from '../support/command.ts';
import { eventually } from '../support/orchestrator.ts';
import { startRedis } from '../support/redis.ts';
import { command, TWO_PLAIN_HOSTS } from '../support/specs.ts';
import { describeOnRealKernel } from '../support/testbed.ts';

const NOBODY = 65_534;
/** Keeps only the right to read, since the checkout may lie in a private folder. */
const AS_NOBODY = ['setpriv', `--reuid=${NOBODY}`, `--regid=${NOBODY}`, '--clear-groups'].concat(
  ['--inh-caps', '--ambient-caps'].map((flag) => `${flag}=+dac_read_search`),
);

const specRunning = (...run: string[]) =>
  JSON.stringify({ hosts: TWO_PLAIN_HOSTS, workload: command({ on: 'sender', run }) });

describeOnRealKernel('the command line', () => {
  it("under sudo prints a program's output as text, and leaves the results to the user", async () => {
    const cwd = scratchFolder();
    chownSync(cwd, NOBODY, NOBODY);
    const env = { SUDO_UID: String(NOBODY), SUDO_GID: String(NOBODY) };
    const { code, stdout } = await vflood(['run', '-'], {
      cwd,
      env,
      input: specRunning('printf', '\\033[2Jhello'),
    });
    expect({ code, stdout }).toEqual({
      code: 0,
      stdout: expect.stringContaining('  \\u001b[2Jhello'),
    });
    const owners = readdirSync(cwd, { recursive: true }).map(
      (path) => statSync(join(cwd, String(path))).uid,
    );
    expect(new Set(owners)).toEqual(new Set([NOBODY]));
    expect((await start([...AS_NOBODY, ...VFLOOD, 'show'], { cwd }).ended).stdout).toBe(stdout);
  });

  it('cancels and cleans up, however often Ctrl-C is pressed', async () => {
    const [cwd, temporary] = [scratchFolder(), scratchFolder()];
    const running = start([...VFLOOD, 'run', '-', '--json'], {
      cwd,
      env: { TMPDIR: temporary },
      input: specRunning('sleep', '600'),
    });
    await running.untilOutput(/0\/1 runs/);
    expect(readdirSync(temporary)).not.toEqual([]);
    const impatience = setInterval(() => running.child.kill('SIGINT'), 50);
    const { stdout } = await running.ended.finally(() => clearInterval(impatience));
    expect(JSON.parse(stdout).state).toBe('cancelled');
    expect(readdirSync(temporary)).toEqual([]);
  });

  it('tells a user without root what to do', async () => {
    const cwd = scratchFolder();
    chmodSync(cwd, 0o777);
    const [run, doctor] = await Promise.all(
      [['run', 'short-flows'], ['doctor']].map(
        (args) => start([...AS_NOBODY, ...VFLOOD, ...args], { cwd }).ended,
      ),
    );
    expect(run).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/needs root.*\n.*sudo env "PATH=\$PATH" vflood/),
    });
    expect(doctor).toMatchObject({
      code: 1,
      stdout: expect.stringMatching(/missing +network namespaces.*Run as root/s),
    });
    expect(readdirSync(cwd)).toEqual([]);
  });

  it('tells a machine without TUN devices what to do', async () => {
    const withoutTun = [
      'unshare',
      '--mount',
      'sh',
      '-c',
      'mount -t tmpfs none /dev/net && exec "$@"',
      'sh',
    ];
    const cwd = scratchFolder();
    for (const argv of [
      ['sh', join(PACKAGE_ROOT, 'scripts/vflood.sh'), 'demo'],
      [...VFLOOD, 'run', 'short-flows'],
    ]) {
      const { code, stderr } = await start([...withoutTun, ...argv], { cwd }).ended;
      expect({ code, stderr }).toEqual({
        code: 1,
        stderr: expect.stringMatching(/TUN device.*modprobe tun/s),
      });
    }
  });

  it('runs an agent and an orchestrator from variables', async () => {
    const redis = await startRedis();
    onTestFinished(() => redis.stop());
    const cwd = scratchFolder();
    const health = join(cwd, 'health');
    const env = {
      VFLOOD_REDIS: redis.url,
      VFLOOD_PORT: '0',
      VFLOOD_NAME: 'lent',
      VFLOOD_MAX_HOSTS: '2',
      VFLOOD_HEALTH_FILE: health,
    };
    const agent = start([...VFLOOD, 'agent', '--underlay-address', '127.0.0.1'], { cwd, env });
    const [url] = await start([...VFLOOD, 'orchestrator'], { cwd, env }).untilOutput(
      /http:\/\/127\.0\.0\.1:\d+/,
    );
    await eventually(() => expect(existsSync(health)).toBe(true), 60_000);
    expect((await vflood(['doctor', '--server', url])).stdout).toMatch(/^lent +idle +2 /m);
    agent.child.kill('SIGTERM');
    expect((await agent.ended).code).toBe(0);
  });
});
