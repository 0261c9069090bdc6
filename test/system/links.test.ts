import { expect, it } from 'vitest';
import { describeLinks } from '../support/link-cases.ts';
import { pingStep } from '../support/ping.ts';
import { CROWDED_SENDER, command, TWO_PLAIN_HOSTS, transfer } from '../support/specs.ts';
import { describeOnRealKernel, useTestbed } from '../support/testbed.ts';

describeOnRealKernel('the network', () => {
  const testbed = useTestbed();
  const runOf = async (spec: object) => (await testbed.run(spec)).points[0]!.runs[0]!;

  describeLinks('dom0', '2500ms', (spec) => testbed.run(spec));

  it.each([576, 9000])('has an MTU of %i for both hosts, with offload too', async (mtu) => {
    const ping = (bytes: number) => ({
      on: 'sender',
      run: ['ping', '-c', 1, '-M', 'do', '-s', bytes - 28, 'receiver'],
      allowFailure: true,
    });
    const workload = command(ping(mtu), ping(mtu + 1));
    const { outputs } = await runOf({ link: { mtu }, hosts: TWO_PLAIN_HOSTS, workload });
    expect(outputs.map(({ exitCode }) => exitCode)).toEqual([0, 1]);

    const { hosts } = await runOf({
      tcp: mtu > 1500 ? 'linux-2.6.18' : 'modern',
      offload: 'both',
      link: { mtu },
      hosts: CROWDED_SENDER,
      workload: transfer('300KB', 1),
    });
    const { txBytes, txSegments } = hosts.server!.guests.sender!.counters;
    expect(txBytes! / txSegments!).toBeGreaterThan(0.8 * mtu);
    expect(txBytes! / txSegments!).toBeLessThanOrEqual(mtu);
  });

  it('is split by an event on one host and healed by one on the other', async () => {
    const events = [
      { at: '0ms', do: 'partition', host: 'client', direction: 'out' },
      { at: '1500ms', do: 'heal', host: 'server', peers: ['client'] },
    ];
    const workload = command(pingStep('sender', 'receiver', 50, 50));
    const { hosts, outputs, incidents } = await runOf({ hosts: TWO_PLAIN_HOSTS, events, workload });
    expect(outputs[0]!.stdout).not.toContain('icmp_seq=1 ');
    expect(outputs[0]!.stdout).toContain('icmp_seq=50 ');
    expect(hosts.client!.guests.receiver!.counters.rxSegments).toBe(50);
    expect(hosts.server!.counters.partitionDrops).toBeGreaterThan(0);
    expect(incidents.map(({ text }) => text).sort()).toEqual([
      'heal server: peers client, direction both',
      'partition client: direction out',
    ]);
  });

  it('counts what it does not carry, and says so', async () => {
    const send = (address: string) => ({
      on: 'sender',
      run: ['bash', '-c', `echo >/dev/udp/${address}/9`],
      allowFailure: true,
    });
    const workload = command(send('fd00::2'), send('192.0.2.1'), send('10.77.2.9'));
    const { fidelity } = await runOf({ hosts: TWO_PLAIN_HOSTS, workload });
    expect(fidelity!.notes).toEqual([
      expect.stringMatching(/^Guest sender: .* IPv6 packets? refused/),
      expect.stringMatching(/^Guest sender: .* outside the run/),
      expect.stringMatching(/^Guest sender: .* 1 packet dropped for an address that no guest has/),
    ]);
  });
});
