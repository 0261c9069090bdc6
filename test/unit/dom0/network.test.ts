import { describe, expect, test } from 'vitest';
import { completeChecksum } from '../../../agents/dom0/packet/checksum.ts';
import { addressToInt } from '../../../agents/dom0/packet/packet.ts';
import { wrappedCopy } from '../../../agents/dom0/packet/tunnel.ts';
import { inspectSpec } from '../../../protocol/spec/reading/read-spec.ts';
import { resolveSpec } from '../../../protocol/spec/resolve-spec.ts';
import { estimateFlowsSec, type Flows } from '../../../protocol/spec/workloads/flows.ts';
import { tcpPacket, VirtualHost } from '../../support/virtual-host.ts';

const server = { scheduler: 'none', guests: { vm: {}, twin: {} } };
const hosts = { server, client: { guests: { remote: {} } }, third: { guests: { far: {} } } };
const SENDERS = ['10.77.2.1', '10.77.3.1'];

/** How long a packet from `client`, and one from `third`, takes to `server`; null if it is lost. */
function delaysMs(host: VirtualHost) {
  const [sentMs, known] = [host.nowMs, host.guests.vm!.received.length];
  for (const [first, from] of SENDERS.entries()) host.arrive('vm', { from, first });
  host.runFor(100);
  const received = host.guests.vm!.received.slice(known);
  return [0, 1].map((index) => {
    const atMs = received.find(({ segment }) => segment === index)?.atMs;
    return atMs === undefined ? null : Math.round(atMs - sentMs);
  });
}

describe('paths', () => {
  test.each([
    [{ host: 'server' }, [9, 9]],
    [{ host: 'server', peers: 'third' }, [0, 9]],
    [{ host: 'server', direction: 'in', peers: ['client'] }, [9, 0]],
    [{ host: 'server', direction: 'out' }, [0, 0]],
    [{ host: 'client' }, [9, 0]],
    [{ host: 'client', direction: 'out', peers: ['server', 'third'] }, [9, 0]],
    [{ host: 'client', direction: 'in' }, [0, 0]],
    [{ host: 'client', peers: ['third'] }, [0, 0]],
  ])('%j chooses the same pairs in a spec and in each event', (pairs, expected) => {
    const host = new VirtualHost(server, { hosts, paths: [{ ...pairs, delay: '9ms' }] });
    expect(delaysMs(host)).toEqual(expected);
    host.apply({ do: 'set-path', ...pairs, delay: '18ms' });
    expect(delaysMs(host)).toEqual(expected.map((ms) => 2 * ms));
    host.apply({ do: 'partition', ...pairs });
    expect(delaysMs(host)).toEqual(expected.map((ms) => (ms > 0 ? null : 0)));
    host.apply({ do: 'heal', ...pairs });
    expect(delaysMs(host)).toEqual(expected.map((ms) => 2 * ms));
    expect(host.pool.inUse).toBe(0);
  });

  test('a later entry changes only the fields that it gives, and losses are counted', () => {
    const paths = [
      { host: 'server', delay: '9ms', loss: '100%' },
      { host: 'third', loss: '0%' },
    ];
    const host = new VirtualHost(server, { hosts, paths });
    expect(delaysMs(host)).toEqual([null, 9]);
    expect(host.hypervisor.report().counters.pathLossDrops).toBe(1);
  });

  test('packets of different paths enter the inbound queue in the order of their arrival', () => {
    const paths = [
      { host: 'client', delay: '9ms' },
      { host: 'third', delay: '5ms' },
    ];
    const host = new VirtualHost(server, {
      hosts,
      paths,
      link: { inboundRate: '100Kbit', queue: 1 },
    });
    for (const [first, from] of SENDERS.entries()) host.arrive('vm', { from, first });
    host.stall(20);
    host.runFor(300);
    expect(host.guests.vm!.received).toEqual([{ segment: 1, atMs: 105 }]);
  });

  test('they lengthen the estimate, and one that cannot reorder gets a warning', () => {
    const workload = { kind: 'transfer', from: 'vm', to: 'far', size: '1KB', count: 100 };
    const spec = (paths: object[]) => ({ hosts, workload, paths });
    const estimateSec = (paths: object[]) => {
      const resolved = resolveSpec(spec(paths));
      return estimateFlowsSec(resolved.workload as Flows, resolved);
    };
    expect(estimateSec([{ host: 'third', delay: '50ms' }])).toBeGreaterThan(20);
    expect(estimateSec([{ host: 'client', delay: '50ms' }])).toBeLessThan(1);
    expect(
      inspectSpec(JSON.stringify(spec([{ host: 'third', reorder: '5%' }]))).warnings,
    ).toMatchObject([{ path: 'paths.0.reorder' }]);
  });

  test.each([
    [{ paths: [{ host: 'sever' }] }, /paths\.0\.host: no host is named "sever".*server/],
    [{ paths: [{ host: 'server', peers: ['clint'] }] }, /paths\.0\.peers\.0: no host .*client/],
    [{ paths: [{ host: 'server', peers: 'server' }] }, /is the host itself/],
    [{ paths: [{ host: 'server', rate: '1Mbit' }] }, /paths\.0\.rate/],
    [{ events: [{ at: '1s', do: 'heal', host: 'third', peers: 'vm' }] }, /events\.0\.peers\.0/],
    [{ hosts: { server }, paths: [{ host: 'server' }] }, /is the only host/],
  ])('%j is refused', (more, message) => {
    const workload = { kind: 'command', steps: [{ on: 'vm', run: ['true'] }] };
    expect(() => resolveSpec({ hosts, workload, ...more })).toThrow(message);
  });
});

describe.each(['224.0.0.251', '239.255.255.250', '10.77.255.255', '255.255.255.255'])(
  'a packet to %s',
  (to) => {
    test('reaches every other guest, and each other host after one time in the transmitter', () => {
      const host = new VirtualHost(server, { hosts, link: { rate: '1Mbit' } });
      host.send('vm', { to });
      host.runFor(50);
      expect(host.wire.map(({ atMs }) => atMs)).toEqual([10, 10]);
      expect([host.guests.vm!.received.length, host.guests.twin!.received.length]).toEqual([0, 1]);
      expect(host.pool.inUse).toBe(0);
    });

    test('comes out of its second header unchanged, for every guest', () => {
      const host = new VirtualHost(server, { hosts });
      const packet = tcpPacket(host.pool, { from: SENDERS[0]!, to });
      const got: Buffer[] = [];
      for (const guest of Object.values(host.guests))
        guest.onReceive = ({ bytes, length }) => got.push(Buffer.from(bytes.subarray(10, length)));
      host.hypervisor.fromUplink(wrappedCopy(packet, addressToInt('10.77.1.254'), host.pool), 0);
      completeChecksum(packet);
      expect(got).toEqual(Array(2).fill(packet.bytes.subarray(10, packet.length)));
    });
  },
);

test.each(['10.77.1.3', '10.77.2.2', '10.77.9.1'])('a packet to %s, no guest, is counted', (to) => {
  const host = new VirtualHost(server, { hosts });
  host.send('vm', { to });
  host.runFor(1);
  expect([host.counters('vm').unknownAddressDrops, host.wire.length]).toEqual([1, 0]);
});
