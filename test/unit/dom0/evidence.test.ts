import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { Lateness } from '../../../agents/dom0/evidence/lateness.ts';
import { PcapFile } from '../../../agents/dom0/evidence/pcap-file.ts';
import { TraceRecorder } from '../../../agents/dom0/evidence/trace-recorder.ts';
import { ACK, addressToInt, SYN } from '../../../agents/dom0/packet/packet.ts';
import { PacketPool } from '../../../agents/dom0/packet/pool.ts';
import { TrafficMeter } from '../../../agents/dom0/traffic-meter.ts';
import { traceSchema } from '../../../protocol/result/trace.ts';
import { TRACE_NEWS } from '../../../protocol/result/trace-codes.ts';
import { REMOTE, SEGMENT_BYTES, tcpPacket, VirtualHost } from '../../support/virtual-host.ts';

const GUEST = '10.77.1.1';
const pool = new PacketPool();
const inbound = (fields: object) =>
  tcpPacket(pool, { from: REMOTE, to: GUEST, payloadBytes: 0, ...fields });
const syn = (seq: number) => tcpPacket(pool, { seq, flags: SYN, payloadBytes: 0 });

function recorder(packets = 100, channel = 100) {
  return new TraceRecorder(new Map([[GUEST, 'vm']]), {
    packets,
    windows: 100,
    turns: 100,
    channel,
    flows: 100,
  });
}

test('a trace counts sequence numbers from the SYN and on past their wrap', () => {
  const trace = recorder();
  trace.begin([], 1000);
  trace.packet('guest-out', syn(-100), 1001);
  for (const gibibytes of [0, 1, 2, 3, 4, 5]) {
    trace.packet('guest-out', tcpPacket(pool, { seq: (-99 + gibibytes * 2 ** 30) | 0 }), 1002);
  }
  const { packets, flows } = traceSchema.parse(trace.finish('server', 1003));
  expect(packets.seq).toEqual([
    0,
    ...[0, 1, 2, 3, 4, 5].map((gibibytes) => 1 + gibibytes * 2 ** 30),
  ]);
  expect(packets.atUs.slice(0, 2)).toEqual([1000, 2000]);
  expect(flows).toEqual([
    { protocol: 'tcp', guest: 'vm', guestPort: 1000, peer: REMOTE, peerPort: 1000 },
  ]);
});

test('a repeated SYN belongs to its flow, and a new one on the same ports starts another', () => {
  const trace = recorder();
  trace.begin([], 0);
  for (const seq of [5, 5, 9000]) trace.packet('guest-out', syn(seq), 1);
  expect(trace.finish('server', 2).packets).toMatchObject({ flow: [0, 0, 1], seq: [0, 0, 0] });
});

test('a handshake before the workload is not recorded, but gives the window scale', () => {
  const trace = recorder();
  trace.packet('guest-out', Object.assign(syn(0), { windowScale: 2 }), 0);
  trace.packet(
    'wire-in',
    Object.assign(inbound({ flags: SYN | ACK, ack: 1 }), { windowScale: 7 }),
    0,
  );
  trace.begin([], 5);
  trace.packet('wire-in', Object.assign(inbound({ seq: 1, ack: 1 }), { window: 10 }), 6);
  expect(trace.finish('server', 7).packets).toMatchObject({
    seq: [1],
    ack: [1],
    windowBytes: [1280],
  });
});

test("windows show what a guest has in flight, then vFlood's grant; a burst leaves one row", () => {
  const trace = recorder();
  trace.begin([], 0);
  trace.packet('guest-out', syn(-1), 0);
  trace.packet('guest-in', inbound({ flags: SYN | ACK, ack: 0 }), 0);
  for (const first of [0, 1, 2])
    trace.packet('guest-out', tcpPacket(pool, { first }), 1 + first / 100);
  trace.packet('guest-in', inbound({ ack: 2 * SEGMENT_BYTES }), 2);
  const point = { flow: `${GUEST}:1000>${REMOTE}:1000` };
  trace.flowChanged({
    ...point,
    atMs: 2.01,
    state: 'active',
    guestWindow: 900,
    dom0Window: 4,
    buffered: 7,
  });
  expect(trace.finish('server', 3).windows).toEqual({
    atUs: [1000, 2000, 2010],
    flow: [0, 0, 0],
    state: [0, 0, 1],
    guestSegments: [3, 1, 900],
    dom0Segments: [0, 0, 4],
    bufferedSegments: [0, 0, 7],
  });
});

test('a full trace stops in all its tables, and says when', () => {
  const { vms } = new VirtualHost({ guests: { vm: {} } }).hypervisor;
  const trace = recorder(2);
  trace.begin(vms, 0);
  trace.turnBegan(vms[0]!, 0);
  for (const nowMs of [1, 2, 3, 4]) trace.packet('wire-in', inbound({}), nowMs);
  trace.turnEnded(vms[0]!, 5);
  trace.turnBegan(vms[0]!, 6);
  expect(trace.finish('server', 9)).toMatchObject({
    truncated: true,
    endUs: 3000,
    packets: { atUs: [1000, 2000] },
    turns: { startUs: [0], endUs: [3000] },
  });
});

/** A recorder that has seen one SYN, and ways to pass it messages about that connection. */
function channelRecorder(rows?: number) {
  const trace = recorder(100, rows);
  const { vms } = new VirtualHost({ guests: { other: {}, vm: {} } }).hypervisor;
  const say = (atMs: number, direction: 'down' | 'up', message: unknown, isLost = false) =>
    trace.channelMessage('vm', { atMs, direction, text: JSON.stringify(message), isLost });
  const tell = (atMs: number, windows: object[], flooding = true, isLost = false) =>
    say(atMs, 'down', { flooding, defaultSegments: 35, windows }, isLost);
  tell(1, []);
  trace.begin(vms, 10);
  tell(9, []);
  trace.packet('guest-out', syn(2 ** 31 - 1), 10);
  const ports = { guestPort: 1000, peerPort: 1000 };
  const id = { ...ports, peerAddress: addressToInt(REMOTE), firstSeq: -(2 ** 31) };
  return { trace, say, tell, id, vm: vms.findIndex(({ name }) => name === 'vm') };
}

test('the channel has a row for each thing said, from just before time zero', () => {
  const { trace, say, tell, id, vm } = channelRecorder();
  tell(11, [{ ...id, segments: 12 }]);
  const kinds = ['fast-retransmit', 'timeout', 'recovered'];
  say(12, 'up', { events: kinds.map((kind) => ({ ...id, kind, recoverSeq: 9 })) });
  tell(13, [{ ...id, segments: 0 }], false, true);
  const { channel } = traceSchema.parse(trace.finish('server', 14));
  expect({ ...channel, kind: channel?.kind.map((index) => TRACE_NEWS[index]) }).toEqual({
    atUs: [0, 1000, 1000, 2000, 2000, 2000, 3000, 3000],
    vm: Array(8).fill(vm),
    flow: [-1, -1, 0, 0, 0, 0, -1, 0],
    kind: ['default-window', 'default-window', 'flow-window', ...kinds, 'flooding-off', 'offline'],
    segments: [35, 35, 12, 0, 0, 0, 35, 0],
    lost: [0, 0, 0, 0, 0, 0, 1, 1],
  });
});

test('an invalid report leaves no row, and nor does one on an unknown or replaced connection', () => {
  const { trace, say, id } = channelRecorder();
  const event = { ...id, kind: 'timeout', recoverSeq: 9 };
  for (const message of [null, 'text', { events: [{ ...event, kind: 'offline' }] }])
    say(11, 'up', message);
  trace.packet('guest-out', syn(77), 12);
  say(13, 'up', { events: [event, { ...event, guestPort: 1 }] });
  expect(trace.finish('server', 14).channel?.atUs).toEqual([0]);
});

test('a message that overfills the channel table ends the trace', () => {
  const { trace, tell, id } = channelRecorder(2);
  tell(11, [{ ...id, segments: 12 }]);
  expect(trace.finish('server', 14)).toMatchObject({
    truncated: true,
    endUs: 1000,
    channel: { flow: [-1, -1] },
  });
});

test('a capture ends at the last whole packet within its bound', () => {
  const dir = mkdtempSync(join(tmpdir(), 'vflood-test-pcap-'));
  onTestFinished(() => rmSync(dir, { recursive: true }));
  const file = new PcapFile(join(dir, 'a.pcap'), 600_000, pool);
  const packet = tcpPacket(pool);
  for (let count = 0; count < 500; count++) file.add(packet, 1500.25);
  file.add(inbound({}), 1501);
  file.close();
  const bytes = readFileSync(join(dir, 'a.pcap'));
  const lastRecord = 24 + 472 * (16 + 1250);
  expect(bytes.length).toBe(lastRecord + 16 + 1250);
  expect([0, 4, 8].map((field) => bytes.readUInt32LE(lastRecord + field))).toEqual([
    1, 500_250, 1250,
  ]);
  expect(file.missedPackets).toBe(28);
});

test('lateness has quantiles to 10 µs, and an exact maximum', () => {
  const lateness = new Lateness();
  expect(lateness.summary()).toEqual({ n: 0, median: 0, p99: 0, max: 0 });
  for (let rank = 1; rank <= 99; rank++) lateness.add(rank / 10);
  lateness.add(1234.5);
  expect(lateness.summary()).toEqual({ n: 100, median: 5, p99: 9.9, max: 1234.5 });
});

test('traffic is metered second by second', () => {
  const host = new VirtualHost({ guests: { vm: {} } });
  const meter = new TrafficMeter(host.hypervisor.guests, 0);
  host.send('vm', { segments: 50 });
  host.arrive('vm');
  host.runFor(1000);
  expect(meter.read(1000)).toEqual({ vm: { txMbps: 0.5, rxMbps: 0.01, stalledMs: 0 } });
  expect(meter.read(2003)).toEqual({ vm: { txMbps: 0, rxMbps: 0, stalledMs: 0 } });
  expect(meter.deadlineMs).toBe(3000);
});
