import { afterAll, beforeAll, expect, it } from 'vitest';
import { Cluster, REDIS_PASSWORD } from '../support/cluster.ts';
import { CROWDED_SENDER, TWO_PLAIN_HOSTS, transfer } from '../support/specs.ts';
import { describeOnRealKernel } from '../support/testbed.ts';

const UNDERLAY_MTU = 1400;

describeOnRealKernel('agents on several machines, joined by Redis with a password and TLS', () => {
  const cluster = new Cluster({ tls: true });
  beforeAll(async () => {
    await cluster.start(2, UNDERLAY_MTU);
    // A time namespace gives the second machine a clock of its own, an hour ahead.
    const otherClock = ['unshare', '--time', '--monotonic', '3600', '--fork', '--kill-child'];
    await Promise.all([cluster.startAgent(0), cluster.startAgent(1, { wrapper: otherClock })]);
  });
  afterAll(() => cluster.stop());

  it('announce their own address, MTU and machine, and never the password', async () => {
    const text = await (await cluster.request('/api/agents')).text();
    const { agents } = JSON.parse(text);
    expect(agents.map(({ underlay }) => underlay.address).sort()).toEqual(
      cluster.machines.map(({ address }) => address),
    );
    expect(agents.map(({ underlay }) => underlay.mtu)).toEqual([UNDERLAY_MTU, UNDERLAY_MTU]);
    expect(agents[0].machineId).not.toBe(agents[1].machineId);
    expect(text + cluster.agents[0].output + cluster.orchestrator.output).not.toContain(
      REDIS_PASSWORD,
    );
  });

  it('time a transfer across their clocks, and say how far to trust that', async () => {
    const result = await cluster.run({
      link: { delay: '20ms' },
      hosts: TWO_PLAIN_HOSTS,
      workload: transfer('1KB', 5),
    });
    const [run] = result.points[0].runs;
    expect(run.clockErrorMs).toBeGreaterThan(0);
    // SYN, SYN-ACK and the data: three one-way trips, and not an hour.
    expect(Math.min(...run.observations.completionMs.values)).toBeGreaterThanOrEqual(
      60 - run.clockErrorMs,
    );
    expect(Math.min(...run.observations.completionMs.values)).toBeLessThan(100);
  });

  it("fit their guests' packets into the underlay, also with vFlood and super-packets", async () => {
    const sweep = { tcp: ['linux-2.6.18', 'modern'] };
    const result = await cluster.run({
      offload: 'vflood',
      hosts: CROWDED_SENDER,
      workload: transfer('500KB', 2),
      sweep,
    });
    for (const { runs } of result.points) expect(runs[0].hosts.server.mtu).toBe(UNDERLAY_MTU - 50);
    for (const { namespace } of cluster.machines) {
      const [names, values] = namespace
        .readProcNet('snmp')
        .split('\n', 2)
        .map((line) => line.split(' '));
      expect(values[names.indexOf('FragCreates')]).toBe('0');
    }
  });

  it('are refused, with the cause, for a wrong password or an unknown certificate', async () => {
    const wrongPassword = cluster.spawnAgent(0, {
      env: { VFLOOD_REDIS: cluster.redisUrl.replace(REDIS_PASSWORD, 'guess') },
    });
    const noAuthority = cluster.spawnAgent(0, { env: { NODE_EXTRA_CA_CERTS: '' } });
    expect(await Promise.all([wrongPassword.exited, noAuthority.exited])).toEqual([1, 1]);
    expect(wrongPassword.output).toContain('WRONGPASS');
    expect(wrongPassword.output).not.toContain('guess');
    expect(noAuthority.output).toContain('certificate');
  });
});
