import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { PACKAGE_ROOT } from '../../util/installation.ts';
import { Cluster, eventually, REDIS_PASSWORD } from '../support/cluster.ts';
import { command } from '../support/specs.ts';
import { describeOnRealKernel } from '../support/testbed.ts';

const hosts = { host: { scheduler: 'none', guests: { guest: {} } } };

describeOnRealKernel("a guest's program", () => {
  const cluster = new Cluster();
  beforeAll(async () => {
    await cluster.start(2);
    await Promise.all([cluster.startAgent(0), cluster.startAgent(1)]);
  });
  afterAll(() => cluster.stop());

  async function outputsOf(...scripts) {
    const steps = scripts.map((script) => ({
      on: 'guest',
      run: ['sh', '-c', script],
      allowFailure: true,
    }));
    const result = await cluster.run({
      offload: 'vflood',
      hosts: { host: { guests: { guest: {} } } },
      workload: command(...steps),
    });
    return result.points[0].runs[0].outputs;
  }

  it("has none of root's powers", async () => {
    const [status, route, system] = await outputsOf(
      'cat /proc/self/status',
      'ip route flush all',
      'touch /usr/x',
    );
    expect(status.stdout).toMatch(/^Uid:\t65534\t65534/m);
    expect(status.stdout).toMatch(/^CapPrm:\t0+\n(.|\n)*^CapBnd:\t0+\n(.|\n)*^NoNewPrivs:\t1/m);
    expect(route.stderr).toContain('not permitted');
    expect(system.stderr).toContain('Read-only');
  });

  it("sees none of the agent's files, processes, descriptors or secrets", async () => {
    const agentFile = join(cluster.enclosure.dir, 'agent-file');
    writeFileSync(agentFile, '', { mode: 0o644 });
    const [file, checkout, processes, descriptors] = await outputsOf(
      `cat ${agentFile}`,
      `ls -A ${PACKAGE_ROOT}`,
      'cat /proc/[0-9]*/cmdline /proc/[0-9]*/environ',
      'ls /proc/$$/fd',
    );
    expect(file.stderr).toContain('No such file');
    expect(checkout.stdout.split('\n')).toEqual(['dist', 'node_modules', 'package.json', '']);
    expect(processes.stdout).toMatch(/^(\/bin\/sh\0-c\0\(echo[^\0]*\0){2}sh\0/);
    expect(processes.stdout).not.toMatch(new RegExp(`${REDIS_PASSWORD}|main\\.js`));
    expect(descriptors.stdout).toBe('0\n1\n2\n');
  });

  it('has no route to Redis, to its agent, or anywhere but its own run', async () => {
    const connectTo = ({ address }) => `curl -sv --max-time 2 http://${address}:6379`;
    const [routes, ...tries] = await outputsOf(
      'ip route',
      connectTo(cluster.redisMachine),
      connectTo(cluster.machines[0]),
    );
    expect(routes.stdout).toMatch(/^10\.77\.0\.0\/16 dev eth0[^\n]*\n$/);
    for (const { stderr } of tries) expect(stderr).toContain('Network is unreachable');
  });

  it('does not reach a guest of another run, though their addresses are in the same range', async () => {
    const twoGuests = { host: { scheduler: 'none', guests: { guest: {}, second: {} } } };
    const ping = (target) => ({
      on: 'guest',
      run: ['ping', '-c', '1', '-W', '1', target],
      allowFailure: true,
    });
    const otherId = await cluster.enqueue({
      hosts: twoGuests,
      workload: command(ping('10.77.1.2'), { on: 'second', run: ['sleep', '60'] }),
    });
    await eventually(() => expect(cluster.enclosure.processes(/^sleep 60/)).toHaveLength(1));

    const result = await cluster.run({ hosts, workload: command(ping('10.77.1.2')) });
    expect(result.points[0].runs[0].outputs[0].stdout).toContain('100% packet loss');
    expect(cluster.enclosure.processes(/^sleep 60/)).toHaveLength(1);
    await cluster.request(`/api/experiments/${otherId}/cancel`, { method: 'POST' });
  });
});
