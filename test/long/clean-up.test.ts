import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, beforeEach, expect, it } from 'vitest';
import { eventually } from '../support/cluster.ts';
import { VFLOOD } from '../support/command.ts';
import { Enclosure } from '../support/enclosure.ts';
import { CROWDED_SENDER, command } from '../support/specs.ts';
import { describeOnRealKernel } from '../support/testbed.ts';

const namedInKernel = () =>
  execFileSync('sh', ['-c', 'ip netns list; ip -brief link; ip route'], { encoding: 'utf8' });

describeOnRealKernel('`vflood run` leaves nothing behind', () => {
  let enclosure: Enclosure;
  let before = '';
  beforeEach(() => {
    enclosure = new Enclosure();
    before = namedInKernel();
  });
  afterEach(async () => {
    await enclosure.remove();
    expect(namedInKernel()).toBe(before);
  });

  /** Uses every kind of thing that a run can make, and leaves a daemon of its own running. */
  function run(script, where = enclosure) {
    const hosts = structuredClone(CROWDED_SENDER);
    Object.assign(hosts.server.guests.sender, { cpu: '50%', memory: '512MB' });
    const workload = command({ on: 'sender', run: ['sh', '-c', `setsid sleep 500 & ${script}`] });
    writeFileSync(
      join(where.dir, 'spec.json'),
      JSON.stringify({ offload: 'vflood', hosts, workload }),
    );
    return where.spawn([...VFLOOD, 'run', 'spec.json', '--data', 'data']);
  }

  async function untilRunning(where = enclosure) {
    await eventually(() => expect(where.processes(/^sleep 600/)).toHaveLength(1));
    expect(where.heldKernelObjects()).toContain('/dev/net/tun');
    expect(where.cgroups()).not.toEqual([]);
  }

  it.each([
    ['finished', 'true', 0],
    ['failed', 'false', 1],
  ])('after a %s run', async (_, script, exitCode) => {
    const vflood = run(script);
    expect(await vflood.exited, vflood.output).toBe(exitCode);
    expect(vflood.output.includes('exited with code 1')).toBe(exitCode === 1);
    expect(enclosure.leftovers()).toEqual([]);
  });

  it.each(['SIGINT', 'SIGTERM', 'SIGHUP'])('after %s to its process group', async (signal) => {
    const vflood = run('sleep 600');
    await untilRunning();
    process.kill(-vflood.pid, signal);
    expect(await vflood.exited).not.toBe(0);
    expect(enclosure.leftovers()).toEqual([]);
  });

  it('after SIGKILL to all its processes, once the next start has swept up, sparing a live testbed', async () => {
    const neighbour = new Enclosure();
    try {
      const bystander = run('sleep 600', neighbour);
      run('sleep 600');
      await Promise.all([untilRunning(neighbour), untilRunning()]);
      const ours = enclosure.processes(/main\.js|embedded-agent/);
      for (const signal of ['SIGSTOP', 'SIGKILL'])
        for (const { pid } of ours) process.kill(pid, signal);
      await eventually(() => expect(enclosure.processes()).toEqual([]));
      expect(enclosure.leftovers()).not.toEqual([]);

      const untouched = [neighbour.cgroups(), neighbour.processes()];
      expect(await run('true').exited).toBe(0);
      expect(enclosure.leftovers()).toEqual([]);
      expect([neighbour.cgroups(), neighbour.processes()]).toEqual(untouched);
      bystander.kill('SIGINT');
      await bystander.exited;
    } finally {
      await neighbour.remove();
    }
  });
});
