import { DEFAULT_LIMITS } from '../../protocol/limits.ts';
import type { GuestEvidence } from '../../protocol/result/evidence.ts';
import type { Guest } from '../../protocol/spec/guest.ts';
import { tcpOf } from '../../protocol/spec/settings.ts';
import type { RunSpec } from '../../protocol/spec/spec.ts';
import { plural } from '../wording/format.ts';
import type { Grade } from './grading.ts';

/** For each counter of what the testbed does not carry: what it counts, and what became of it. */
const NOT_CARRIED: Record<string, [noun: string, fate: string]> = {
  ipv6Drops: ['IPv6 packet', 'refused. Guests reach each other by IPv4 only'],
  outsideDrops: ['packet', 'refused for an address outside the run. Guests reach only each other'],
  unknownAddressDrops: ['packet', 'dropped for an address that no guest has'],
  malformedDrops: ['packet', 'dropped as not sound IPv4'],
  spoofedDrops: ['packet', "dropped for having another's source address"],
};

/** For each counter of connections that the offloads left alone: why. */
const LEFT_ALONE: Record<string, string> = {
  flowsWithOtherAlgorithm: "that ran another congestion control than the guest module's. vFlood",
  flowsWithEcn: 'with ECN. vFlood and vSnoop',
  flowsWithFastOpen: 'with Fast Open. vFlood and vSnoop',
};

const NOTABLE_OVERFILL = 1.5;

export function* checkGuest(guest: Guest, { counters }: GuestEvidence): Generator<Grade> {
  const { memory, processes = DEFAULT_LIMITS.processes } = guest;
  const { outOfMemoryKills, processesRefused } = counters;
  if (outOfMemoryKills) {
    const killed = plural(outOfMemoryKills, 'program');
    const remedy = memory
      ? `Raise its memory from ${memory}.`
      : "It has half of the machine's, unless its memory is set.";
    yield ['degraded', `the kernel killed ${killed} for want of memory. ${remedy}`];
  }
  if (processesRefused) {
    const times = plural(processesRefused, 'time');
    yield [
      'degraded',
      `it was refused a process or a thread ${times}. Raise its processes from ${processes}.`,
    ];
  }
}

/** What a real machine would do too, or what this one cannot do. Neither touches the verdict. */
export function* notesOnGuest(
  spec: RunSpec,
  guest: Guest,
  { counters, shortfalls = [] }: GuestEvidence,
): Generator<string> {
  yield* shortfalls;
  for (const [counter, [noun, fate]] of Object.entries(NOT_CARRIED)) {
    const count = counters[counter];
    if (count) yield `it had ${plural(count, noun)} ${fate}.`;
  }
  for (const [counter, cause] of Object.entries(LEFT_ALONE)) {
    const count = counters[counter];
    if (count) yield `it had ${plural(count, 'connection')} ${cause} left such connections alone.`;
  }
  const { vfloodBufferPeak = 0 } = counters;
  if (vfloodBufferPeak > NOTABLE_OVERFILL * spec.vflood.buffer) {
    yield `its flows flooded together before they heard of each other, and dom0 kept ${vfloodBufferPeak} ` +
      `segments in a buffer of ${spec.vflood.buffer} rather than drop them.`;
  }
  if (counters.channelMessagesLost && spec.vflood.control === 'window') {
    yield `its channel lost ${plural(counters.channelMessagesLost, 'message')}, but the windows in ` +
      "dom0's ACKs limit its flood. With vflood.control: channel, a cut ends the flood.";
  }
  if (counters.vsnoopBytesDiscarded) {
    yield `its program never got ${plural(counters.vsnoopBytesDiscarded, 'byte')} that vSnoop had ` +
      'acknowledged. The peer reset the connection, and the program seemed blocked in a write.';
  }
  if (counters.bufferLimitedSec) {
    yield 'socket buffers set the pace of a flow that it sent, not the link. Raise its ' +
      `tcpOptions.sendBuffer from ${tcpOf(spec, guest).sendBuffer}, and the receiver's ` +
      'tcpOptions.receiveBuffer, to three times the rate times the round trip.';
  }
}
