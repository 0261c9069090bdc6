import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import type { Result, Run } from '../../protocol/result/result.ts';
import { median } from '../../util/statistics.ts';
import { command, transfer } from './specs.ts';

/*
 * What a link must do on either back end. The second kernel's processor is emulated, so links are
 * slow: a probe's 100 bytes take 20 ms at 40 kbit/s. A busy machine only ever adds to a time.
 */

interface Reply {
  index: number;
  from: string;
  sentMs: number;
  atMs: number;
  rttMs: number;
}

interface LinkCase {
  /** The sender's, from the start, from an event at once, and from one while it sends. */
  link?: object;
  later?: object;
  meanwhile?: object;
  /** Between the sender's host and the receiver's, or an event that concerns the two. */
  path?: object;
  event?: object;
  /** The probe's arguments. */
  probe: [target: string, count: number, gapMs: number, bytes?: number];
  check(replies: Reply[], counters: Record<string, number>): void;
}

const SLOW = '40kbit';
const indicesOf = (replies: Reply[]) => replies.map(({ index }) => index);
const ascending = (values: number[]) => values.toSorted((a, b) => a - b);
const leastRttMs = (replies: Reply[]) => Math.min(...replies.map(({ rttMs }) => rttMs));
const spanMs = (replies: Reply[]) => replies.at(-1)!.atMs - replies[0]!.sentMs;

function expectBetween(value: number, least: number, most: number) {
  expect(value).toBeGreaterThanOrEqual(least);
  expect(value).toBeLessThanOrEqual(most);
}

/** A place frees every 20 ms while the burst is sent, and the last to get one tells for how long. */
function expectQueueOf(places: number, replies: Reply[]) {
  const sentMs = ascending(replies.map((reply) => reply.sentMs));
  expect(ascending(indicesOf(replies)).slice(0, places)).toEqual([...Array(places).keys()]);
  expect(replies.length).toBeLessThanOrEqual(places + 2 + (sentMs.at(-1)! - sentMs[0]!) / 20);
}

const hearsBothReceivers = (replies: Reply[]) =>
  expect(Object.values(countBySender(replies))).toEqual([3, 3]);

function countBySender(replies: Reply[]) {
  const counts: Record<string, number> = {};
  for (const { from } of replies) counts[from] = (counts[from] ?? 0) + 1;
  return counts;
}

const CASES: Record<string, LinkCase> = {
  // The first of its run, so that its burst is in the queue when the event comes.
  'send what waits at a new rate': {
    link: { rate: '8kbit' },
    meanwhile: { rate: '160kbit' },
    probe: ['receiver', 200, 0],
    check(replies) {
      const gapsMs = replies.slice(1).map(({ atMs }, index) => atMs - replies[index]!.atMs);
      expect(replies).toHaveLength(200);
      // On a slow machine the probe is still sending when the first replies come, and reads them together.
      expect(Math.max(...gapsMs.slice(0, 15))).toBeGreaterThan(70);
      expect(median(gapsMs.slice(-30))).toBeLessThan(30);
    },
  },
  'delay a packet one way, and by its time in the transmitter': {
    link: { rate: SLOW, delay: '200ms' },
    probe: ['receiver', 15, 50],
    check: (replies) => expectBetween(leastRttMs(replies), 219, 280),
  },
  'count whole IP packets against the rate': {
    link: { rate: SLOW },
    probe: ['receiver', 120, 0],
    check(replies) {
      // With the Ethernet header they would take 22.8 ms, and without IP and UDP 14.4 ms.
      const offsetsMs = replies.map(({ atMs }, index) => atMs - 20 * index);
      const driftMs = Math.min(...offsetsMs.slice(80)) - Math.min(...offsetsMs.slice(0, 40));
      expectBetween(20 + driftMs / 80, 19, 21);
    },
  },
  'pass a burst only as far as the queue holds it, however much the wire holds': {
    link: { rate: SLOW, delay: '1s', queue: 10 },
    probe: ['receiver', 100, 0],
    check(replies, { linkQueueDrops }) {
      expectQueueOf(10, replies);
      expect(linkQueueDrops).toBe(100 - replies.length);
    },
  },
  'keep to the rate and the queue while they reorder': {
    link: { rate: SLOW, delay: '200ms', reorder: '50%', queue: 40 },
    probe: ['receiver', 100, 0],
    check(replies) {
      expectQueueOf(40, replies);
      expect(indicesOf(replies)).not.toEqual(ascending(indicesOf(replies)));
      expect(spanMs(replies)).toBeGreaterThan(20 * replies.length - 1);
    },
  },
  'keep to the rate while they duplicate': {
    link: { rate: SLOW, duplicate: '100%' },
    probe: ['receiver', 20, 0],
    check(replies) {
      expect(indicesOf(replies)).toEqual([...Array(40).keys()].map((copy) => copy >> 1));
      expect(spanMs(replies)).toBeGreaterThan(799);
    },
  },
  'take on loss and jitter from an event, and keep order': {
    later: { delay: '60ms', jitter: '50ms', loss: '20%' },
    probe: ['receiver', 400, 5],
    check(replies) {
      expectBetween(1 - replies.length / 400, 0.11, 0.29);
      expect(indicesOf(replies)).toEqual(ascending(indicesOf(replies)));
      // Packets 5 ms apart wait behind the slowest, so most take longer than the mean of 60 ms.
      expect(median(replies.map(({ rttMs }) => rttMs))).toBeGreaterThan(70);
    },
  },
  "add a path's delay, both ways, to their own": {
    link: { delay: '100ms' },
    path: { delay: '150ms' },
    probe: ['receiver', 10, 20],
    check: (replies) => expectBetween(leastRttMs(replies), 399, 480),
  },
  'carry multicast, even in fragments, and send it once for all hosts': {
    link: { rate: '240kbit', delay: '10ms' },
    probe: ['239.1.2.3', 3, 0, 3000],
    check(replies) {
      hearsBothReceivers(replies);
      expectBetween(spanMs(replies), 310, 600);
    },
  },
  'carry broadcast, but not across a partition': {
    event: { do: 'partition', direction: 'out' },
    probe: ['255.255.255.255', 3, 0],
    check: (replies) => expect(Object.values(countBySender(replies))).toEqual([3]),
  },
  "carry the subnet's broadcast": { probe: ['10.77.255.255', 3, 0], check: hearsBothReceivers },
};

const UDP_PROBE = readFileSync(join(import.meta.dirname, 'udp-probe.mjs'), 'utf8');

/** More hosts than this leave the second kernel's one agent no time for its heartbeat. */
const CASES_PER_RUN = 4;

const hostOf = (guest: string, link = {}) => ({ scheduler: 'none', link, guests: { [guest]: {} } });

function specFor(linkCases: LinkCase[], meanwhileAt: string) {
  const cases = linkCases.map((each, index) => ({ ...each, host: `h${index}` }));
  const probe = (on: string, args: unknown[]) => ({
    on,
    run: ['node', 'probe.mjs', ...args],
    files: { 'probe.mjs': UDP_PROBE },
  });
  const echo = (on: string) => ({ ...probe(on, ['echo']), background: true, ready: { port: 7 } });
  const listeners = cases.some(({ probe: [target] }) => target !== 'receiver') ? ['listener'] : [];
  return {
    hosts: {
      ...Object.fromEntries(cases.map(({ host, link }) => [host, hostOf(host, link)])),
      ...Object.fromEntries(listeners.map((guest) => ['aside', hostOf(guest)])),
      far: hostOf('receiver'),
    },
    paths: cases.flatMap(({ host, path }) => (path ? { host, peers: 'far', ...path } : [])),
    events: cases.flatMap(({ host, later, meanwhile, event }) => [
      ...(later ? [{ at: '0ms', do: 'set-link', host, link: later }] : []),
      ...(meanwhile ? [{ at: meanwhileAt, do: 'set-link', host, link: meanwhile }] : []),
      ...(event ? [{ at: '0ms', host, peers: 'far', ...event }] : []),
    ]),
    workload: {
      ...command(
        ...['receiver', ...listeners].map(echo),
        ...cases.map(({ host, probe: args }) => probe(host, args)),
      ),
      readyTimeout: '2min',
    },
  };
}

/** `meanwhileAt` is a time by which two programs have started, and less than 15 s after that. */
export function describeLinks(
  backend: string,
  meanwhileAt: string,
  runSpec: (spec: object) => Promise<Result>,
) {
  async function runOf(spec: object) {
    const result = await runSpec({ tcp: 'modern', link: { backend, rate: 'unlimited' }, ...spec });
    const run = result.points[0]!.runs[0]!;
    expect(run.hosts.far!.linkBackend).toBe(backend);
    return run;
  }

  describe(`links on ${backend}`, () => {
    const entries = Object.entries(CASES);
    for (let first = 0; first < entries.length; first += CASES_PER_RUN) {
      const group = entries.slice(first, first + CASES_PER_RUN);
      const spec = specFor(
        group.map(([, each]) => each),
        meanwhileAt,
      );
      let running: Promise<Run> | undefined;
      for (const [index, [name, { check }]] of group.entries()) {
        it(name, async () => {
          running ??= runOf(spec);
          const { outputs, hosts } = await running;
          const { stdout } = outputs.find(({ on }) => on === `h${index}`)!;
          check(JSON.parse(stdout), hosts[`h${index}`]!.counters);
        });
      }
    }

    it('lose segments one by one, also out of super-packets', async () => {
      const { hosts } = await runOf({
        hosts: { lossy: hostOf('sender', { loss: '4%' }), far: hostOf('receiver') },
        workload: transfer('5MB', 1),
      });
      const { counters, guests } = hosts.lossy!;
      const lost = counters.linkLossDrops! + (counters.netemDrops ?? 0);
      expectBetween(lost / guests.sender!.counters.txSegments!, 0.025, 0.055);
    });
  });
}
