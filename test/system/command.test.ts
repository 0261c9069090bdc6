import { expect, it } from 'vitest';
import { LIMITS } from '../../protocol/limits.ts';
import { command, TWO_PLAIN_HOSTS } from '../support/specs.ts';
import { describeOnRealKernel, useTestbed } from '../support/testbed.ts';

const firstRun = (result) => result.points[0].runs[0];
const onSender = (...run) => ({ on: 'sender', run });
const alone = (guest = {}) => ({ server: { scheduler: 'none', guests: { sender: guest } } });

describeOnRealKernel('the command workload', () => {
  const testbed = useTestbed();

  it('runs iperf3, ping and curl unchanged, and reads metrics from their output', async () => {
    const webServer = 'require("http").createServer((_, reply) => reply.end("hello")).listen(80)';
    const workload = command(
      { on: 'receiver', run: ['iperf3', '-s', '-1'], background: true, ready: { port: 5201 } },
      {
        ...onSender('iperf3', '-c', 'receiver', '-J', '-n', '1M'),
        metrics: { sentBytes: { json: 'end.sum_sent.bytes' } },
      },
      {
        ...onSender('ping', '-c', '3', '-i', '0.2', 'receiver'),
        metrics: { rttMs: { pattern: 'time=([\\d.]+)', better: 'lower' } },
      },
      { on: 'receiver', run: ['node', '-e', webServer], background: true, ready: { port: 80 } },
      onSender('curl', '-sS', 'http://receiver/'),
    );
    const result = await testbed.run({ link: { delay: '2ms' }, hosts: TWO_PLAIN_HOSTS, workload });
    const { outputs } = firstRun(result);
    expect(outputs.map(({ on, exitCode }) => [on, exitCode])).toEqual([
      ['receiver', 0],
      ['sender', 0],
      ['sender', 0],
      ['receiver', 143],
      ['sender', 0],
    ]);
    expect(outputs[4].stdout).toBe('hello');
    const { sentBytes, rttMs } = result.points[0].metrics;
    expect(sentBytes.median).toBeGreaterThanOrEqual(2 ** 20);
    expect(rttMs.n).toBe(3);
    expect(rttMs.median).toBeGreaterThanOrEqual(4);
  });

  it('passes arguments, variables and files as text, and collects files', async () => {
    const hostile = '$(echo x); `echo y` "z" *';
    const workload = command(onSender('printf', '%s', hostile), {
      ...onSender(
        'sh',
        '-c',
        'cat in/data.txt > out.txt; printenv WORD >> out.txt; echo logged > /dev/stderr',
      ),
      env: { WORD: hostile },
      files: { 'in/data.txt': 'größe\n' },
      collect: ['out.txt'],
    });
    const result = await testbed.run({ hosts: alone(), workload });
    const run = firstRun(result);
    expect(run.outputs).toMatchObject([{ stdout: hostile }, { stderr: 'logged\n' }]);
    expect(String(await testbed.artifact(result, run, 'step1-out.txt'))).toBe(
      `größe\n${hostile}\n`,
    );
  });

  it('cuts off long output, says so, and goes on past an allowed failure', async () => {
    const workload = command(
      { ...onSender('false'), allowFailure: true },
      onSender('sh', '-c', `yes | head -c ${LIMITS.stepOutputCharacters * 2}`),
    );
    const [failed, long] = firstRun(await testbed.run({ hosts: alone(), workload })).outputs;
    expect(failed.exitCode).toBe(1);
    expect(long.truncated).toBe(true);
    expect(long.stdout).toHaveLength(LIMITS.stepOutputCharacters);
  });

  it.each([
    [
      'a missing program',
      onSender('no-such-program'),
      /step 0 \(no-such-program on sender\).*127.*not found/,
    ],
    ['a failing one', onSender('sh', '-c', 'echo it broke >&2; exit 3'), /code 3: it broke/],
    [
      'a server that ends',
      { ...onSender('true'), background: true, ready: { port: 81 } },
      /ended before it listened/,
    ],
    [
      'a server that is deaf',
      { ...onSender('sleep', '9'), background: true, ready: { port: 81 } },
      /81 within 1s/,
    ],
  ])('fails once, with the cause, for %s', async (_, step, cause) => {
    const workload = { ...command(step, { on: 'receiver', run: ['true'] }), readyTimeout: '1s' };
    const result = await testbed.attempt({ hosts: TWO_PLAIN_HOSTS, workload });
    expect(result).toMatchObject({ state: 'failed', error: expect.stringMatching(cause) });
    expect(firstRun(result)).toMatchObject({ attempts: 1, outputs: [{ step: 0 }] });
  });

  it('holds a guest to its CPU cap', async () => {
    const spin = {
      ...onSender('timeout', '1.5', 'sh', '-c', 'while :; do :; done'),
      allowFailure: true,
    };
    const { dom0, guests } = firstRun(
      await testbed.run({ hosts: alone({ cpu: '10%' }), workload: command(spin) }),
    ).hosts.server;
    expect(guests.sender.counters.cpuThrottledPeriods).toBeGreaterThan(3);
    expect(guests.sender.cpuMs / dom0.elapsedMs).toBeLessThan(0.13);
  });

  it('holds a guest to its memory limit, and names that as the cause', async () => {
    const hog = onSender('dd', 'if=/dev/zero', 'of=/dev/null', 'bs=200M', 'count=1');
    const result = await testbed.attempt({
      hosts: alone({ memory: '64MB' }),
      workload: command(hog),
    });
    expect(result.error).toContain('sender ran out of its 64MB of memory');
  });

  it.each([
    ['linux-2.6.18', 'initcwnd 3', '0'],
    ['modern', 'initcwnd 10', '3'],
  ])('gives guests the %s profile', async (tcp, route, lossProbes) => {
    const workload = command(
      onSender('ip', 'route'),
      onSender('cat', '/proc/sys/net/ipv4/tcp_early_retrans'),
    );
    const { outputs } = firstRun(await testbed.run({ tcp, hosts: alone(), workload }));
    expect(outputs[0].stdout).toContain(route);
    expect(outputs[1].stdout.trim()).toBe(lossProbes);
  });
});
