import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { toMs } from '../../../protocol/spec/units.ts';
import type { OlioWorkload } from '../../../protocol/spec/workloads/olio.ts';
import { programConfig } from '../../../util/program-config.ts';
import { deferred } from '../../../util/promises.ts';
import type { Measurements } from '../../workload.ts';
import { Dice } from '../data/dice.ts';
import { makeOriginal } from '../data/originals.ts';
import { scaleFor } from '../data/scale.ts';
import { startGeocoder } from '../geocoder.ts';
import { PORTS } from '../ports.ts';
import { claimUploads, type Upload, type UploadClaims } from '../uploads.ts';
import { findingsOf, sampleOf } from './findings.ts';
import { drawSessionSoFar } from './mix.ts';
import { Tally } from './tally.ts';
import { type Clock, runUser } from './user-loop.ts';
import { type Target, Visitor } from './visitor.ts';

export interface DriverConfig {
  settings: OlioWorkload;
  seed: number;
}

/**
 * One to a line of the driver's output. It waits for a line of input before it starts its users,
 * and after `started` for another, which starts the ramp-up.
 */
export type DriverMessage =
  | { type: 'started' }
  | { type: 'second'; phase: string; fraction: number; sample: Record<string, number> }
  | { type: 'finished'; findings: Measurements; claims: UploadClaims };

const SAMPLE_MS = 1000;

const { settings, seed } = programConfig<DriverConfig>();
const clock: Clock = { nowMs: () => performance.now(), sleep };
const tally = new Tally(toMs(settings.steady), settings.counting);
const uploads: Upload[] = [];

function tell(message: DriverMessage): Promise<unknown> {
  return new Promise((resolve) => process.stdout.write(`${JSON.stringify(message)}\n`, resolve));
}

function sleepUntil(atMs: number): Promise<void> {
  return sleep(Math.max(0, Math.ceil(atMs - clock.nowMs())));
}

/** Users who start warm wait for `begun`, so that every configuration gets the same operations. */
async function startUsers(target: Target, begun: Promise<void>, stop: AbortSignal): Promise<void> {
  const pace = { pacing: settings.pacing, meanDelayMs: toMs(settings.meanDelay) };
  const firstMs = clock.nowMs();
  async function startUser(index: number): Promise<void> {
    await sleepUntil(firstMs + index * toMs(settings.stagger));
    const visitor = new Visitor(target, index, new Dice(seed, 'choices', index));
    const dice = new Dice(seed, 'mix', index);
    const user = { ...pace, dice, perform: visitor.perform.bind(visitor) };
    if (settings.start === 'cold') return void runUser(user, clock, tally, stop);
    const session = drawSessionSoFar(dice);
    await visitor.resume(session);
    void begun.then(() => runUser({ ...user, before: session.at(-1) }, clock, tally, stop));
  }
  await Promise.all(Array.from({ length: settings.users }, (_, index) => startUser(index)));
}

async function reportEverySecond(
  beginMs: number,
  steadyEndMs: number,
  endMs: number,
): Promise<void> {
  tally.takeRecent();
  for (let atMs = beginMs + SAMPLE_MS; atMs <= endMs; atMs += SAMPLE_MS) {
    await sleepUntil(atMs);
    const phase =
      atMs <= tally.steadyStartMs ? 'ramp-up' : atMs <= steadyEndMs ? 'steady state' : 'ramp-down';
    const fraction = (atMs - beginMs) / (endMs - beginMs);
    const sample = sampleOf(tally.takeRecent(), SAMPLE_MS);
    await tell({ type: 'second', phase, fraction, sample });
  }
  await sleepUntil(endMs);
}

async function busyShareBetween(startMs: number, endMs: number): Promise<number> {
  await sleepUntil(startMs);
  const before = performance.eventLoopUtilization();
  await sleepUntil(endMs);
  return performance.eventLoopUtilization(before).utilization;
}

await startGeocoder();
const [persons, events, eventLits] = await Promise.all([
  makeOriginal('persons'),
  makeOriginal('events'),
  makeOriginal('eventLits'),
]);
const originals = { persons, events, eventLits };
await once(process.stdin, 'data');

const { address } = await lookup(settings.web, { family: 4 });
const over = new AbortController();
const target: Target = {
  server: { address, port: PORTS.web, name: settings.web },
  scale: scaleFor(settings.users),
  revalidate: settings.revalidate,
  originals,
  onUpload: (upload) => uploads.push(upload),
};
const begun = deferred();
await startUsers(target, begun.promise, over.signal);
await Promise.all([once(process.stdin, 'data'), tell({ type: 'started' })]);
begun.resolve();

// Whole milliseconds, so that sums of them compare exactly.
const beginMs = Math.round(clock.nowMs());
tally.steadyStartMs = beginMs + toMs(settings.rampUp);
const steadyEndMs = tally.steadyStartMs + tally.steadyMs;
const [driverBusy] = await Promise.all([
  busyShareBetween(tally.steadyStartMs, steadyEndMs),
  reportEverySecond(beginMs, steadyEndMs, steadyEndMs + toMs(settings.rampDown)),
]);
over.abort();

const findings = findingsOf(tally, settings, driverBusy, clock.nowMs());
await tell({ type: 'finished', findings, claims: claimUploads(uploads, originals) });
// Operations still under way can no longer count.
process.exit();
