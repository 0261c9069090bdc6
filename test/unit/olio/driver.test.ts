import { describe, expect, it } from 'vitest';
import { toMs } from '../../../protocol/spec/units.ts';
import {
  OLIO_OPERATIONS,
  type OlioOperation,
  olioWorkloadSchema,
} from '../../../protocol/spec/workloads/olio.ts';
import { sum } from '../../../util/statistics.ts';
import { Dice } from '../../../workloads/olio/data/dice.ts';
import { findingsOf, sampleOf } from '../../../workloads/olio/driver/findings.ts';
import { Meter } from '../../../workloads/olio/driver/meter.ts';
import {
  drawDelayMs,
  drawNext,
  drawSessionSoFar,
  stationaryPercents,
} from '../../../workloads/olio/driver/mix.ts';
import { Tally } from '../../../workloads/olio/driver/tally.ts';
import { type EndedOperation, runUser } from '../../../workloads/olio/driver/user-loop.ts';

const OLIO_PERCENTS = [26.152, 10.223, 33.445, 24.681, 2.611, 0.843, 2.045];

function settingsOf(changes = {}) {
  return olioWorkloadSchema.parse({ kind: 'olio', ...changes });
}

/** Runs each user under a virtual clock against a site that answers in a fixed time. */
async function simulate(
  responseMs: number,
  changes = {},
  site = (_operation: OlioOperation, _meter: Meter) => {},
) {
  const settings = settingsOf(changes);
  const tally = new Tally(toMs(settings.steady), settings.counting);
  tally.steadyStartMs = toMs(settings.rampUp);
  const endMs = tally.steadyStartMs + tally.steadyMs;
  for (let index = 0; index < settings.users; index++) {
    let nowMs = -index * toMs(settings.stagger);
    const stop = new AbortController();
    async function sleep(ms: number) {
      nowMs += ms;
      if (nowMs > endMs) stop.abort();
    }
    async function perform(operation: OlioOperation, meter: Meter) {
      nowMs += responseMs;
      meter.spentMs.pages = responseMs;
      site(operation, meter);
    }
    const user = {
      pacing: settings.pacing,
      meanDelayMs: toMs(settings.meanDelay),
      dice: new Dice(1, index),
      perform,
    };
    await runUser(user, { nowMs: () => nowMs, sleep }, tally, stop.signal);
  }
  const { observations, olio, doubts } = findingsOf(tally, settings, 0, endMs);
  const rate = (name: string) =>
    sum(observations![name]!.values) / observations![name]!.values.length;
  const broken = olio!.audit.filter(({ passed }) => !passed).map(({ rule }) => rule);
  return {
    observations: observations!,
    report: olio!,
    doubts,
    rate,
    broken,
    attempts: tally.takeRecent(),
  };
}

function attempt(atMs: number, endMs: number, failure?: string, lateMs = 0): EndedOperation {
  const start = { operation: 'HomePage', atMs, lateMs } as const;
  const meter = new Meter();
  meter.spentMs.pages = endMs - atMs;
  return { ...meter, start, endMs, failure, drawnDelayMs: 1, actualDelayMs: 1 };
}

function tallyOf(steadyMs: number, ...attempts: EndedOperation[]) {
  const tally = new Tally(steadyMs);
  tally.steadyStartMs = 1000;
  for (const each of attempts) tally.ended(each);
  return tally;
}

describe('the mix', () => {
  it("settles at Olio's shares, in theory and in a long walk", () => {
    const dice = new Dice(1);
    const walk: OlioOperation[] = ['HomePage'];
    while (walk.length < 200_000) walk.push(drawNext(walk.at(-1)!, dice));
    for (const [index, operation] of OLIO_OPERATIONS.entries()) {
      expect(stationaryPercents()[index]).toBeCloseTo(OLIO_PERCENTS[index]!, 2);
      expect(
        Math.abs(walk.filter((each) => each === operation).length / 2000 - OLIO_PERCENTS[index]!),
      ).toBeLessThan(0.3);
    }
    expect(new Set(walk.filter((_, index) => walk[index + 1] === 'AddEvent'))).toEqual(
      new Set(['Login']),
    );
  });

  it.each([
    ['HomePage', 0],
    ['AddPerson', 2000],
    ['AddEvent', 3000],
  ] as const)(
    'after %s waits at least %i ms, 5 s on average and at most 25 s',
    (operation, shortestMs) => {
      const dice = new Dice(2);
      const delays = Float64Array.from({ length: 300_000 }, () =>
        drawDelayMs(operation, 5000, dice),
      ).sort();
      expect(delays[0]).toBeCloseTo(shortestMs, 0);
      expect(delays.at(-1)).toBe(25_000);
      expect(Math.abs(sum(delays) / delays.length - 4985)).toBeLessThan(40);
    },
  );
});

describe('a warm start', () => {
  it('finds users at each operation as often as a long run does, and most of them logged in', () => {
    const sessions = Array.from({ length: 4000 }, (_, user) => drawSessionSoFar(new Dice(3, user)));
    for (const [index, operation] of OLIO_OPERATIONS.entries()) {
      const percent = sessions.filter((session) => session.at(-1) === operation).length / 40;
      expect(Math.abs(percent - OLIO_PERCENTS[index]!), operation).toBeLessThan(2);
    }
    expect(new Set(sessions.map(([first]) => first))).toEqual(new Set(['Login', 'AddPerson']));
  });
});

describe('counting', () => {
  it("loses a response time of a short steady state by Faban's rule, and nothing by the ends", async () => {
    const closedLoop = {
      users: 100,
      pacing: 'think',
      meanDelay: '1s',
      rampUp: '30s',
      steady: '12s',
    };
    const rateBy = async (counting: string) =>
      (await simulate(3000, { ...closedLoop, counting })).rate('opsPerSec');
    expect(Math.abs((await rateBy('ends')) - 25)).toBeLessThan(1.5);
    expect(Math.abs((await rateBy('faban')) - 25 * 0.75)).toBeLessThan(1.5);
  });
});

describe('pacing', () => {
  // 200 ÷ E[max(response, delay)], less the one response time in 300 s that the counting rule leaves out.
  it.each([
    [1, 40.26],
    [1000, 39.4],
    [3000, 34.7],
    [5000, 28.9],
  ])(
    'with replies in %i ms, 200 users on a 5 s cycle give %f ops/s',
    async (responseMs, expected) => {
      const { rate } = await simulate(responseMs);
      expect(Math.abs(rate('opsPerSec') - expected)).toBeLessThan(0.8);
    },
  );

  it('adds think time to the response time', async () => {
    const { rate, broken } = await simulate(3000, { pacing: 'think' });
    expect(Math.abs(rate('opsPerSec') - 200 / 7.967)).toBeLessThan(0.6);
    expect(broken.filter((rule) => /cycle|÷/.test(rule))).toEqual([]);
  });

  it('counts a cycle from the actual start, and never makes up lost time', async () => {
    const { attempts } = await simulate(4000, { users: 1 });
    expect(attempts[0]!.start.operation).toBe('HomePage');
    for (const [index, { start }] of attempts.slice(1).entries()) {
      const before = attempts[index]!;
      expect(start.atMs).toBeCloseTo(before.start.atMs + Math.max(4000, before.drawnDelayMs));
    }
  });

  it('does the same operations however slow the site is, and goes on after a failure', async () => {
    const operations = async (responseMs: number, site?: () => void) =>
      (await simulate(responseMs, { users: 1 }, site)).attempts
        .slice(0, 30)
        .map(({ start }) => start.operation);
    const failing = () => {
      throw new Error('down');
    };
    expect(await operations(3000, failing)).toEqual(await operations(1));
  });
});

describe('counting', () => {
  it('counts only successes that both start and end in steady state', () => {
    const tally = tallyOf(
      2000,
      ...[
        attempt(0, 900),
        attempt(900, 1100),
        attempt(2900, 3000),
        attempt(100, 200, 'in the ramp'),
      ],
      ...[
        attempt(1000, 1200),
        attempt(1500, 2100),
        attempt(2100, 2500),
        attempt(1500, 1600, 'in steady state'),
      ],
    );
    const { observations, olio } = findingsOf(tally, settingsOf(), 0, 4000);
    expect(olio!.operations[0]).toMatchObject({ count: 3, failed: 1, meanMs: 400, medianMs: 400 });
    expect(observations!.opsPerSec!.values).toEqual([1.5, 1.5]);
    expect(observations!.responseMs!.values).toEqual([200, 600, 400]);
    expect(observations!.failedOps!.values).toEqual([2]);
    expect(observations!['Login.responseMs']).toBeUndefined();
  });

  it("gives rates whose mean is Faban's, also when steady state is no whole number of seconds", async () => {
    const { rate, report } = await simulate(2000, { steady: '20.5s' });
    expect(rate('opsPerSec')).toBeCloseTo(
      sum(report.operations.map(({ count }) => count)) / 20.5,
      9,
    );
    for (const { operation, count } of report.operations) {
      expect(rate(`${operation}.opsPerSec`)).toBeCloseTo(count / 20.5, 9);
    }
  });

  it('splits the mean response time into parts that add up to it', async () => {
    const { rate, report } = await simulate(100, { steady: '30s' }, (operation, meter) => {
      if (operation === 'TagSearch') meter.spentMs.database = 900;
    });
    const searchShare =
      report.operations[2]!.count / sum(report.operations.map(({ count }) => count));
    expect(rate('time.databaseMs')).toBeCloseTo(900 * searchShare, 6);
    expect(rate('time.databaseMs') + rate('time.pagesMs')).toBeCloseTo(rate('responseMs'), 6);
  });

  it('keeps failures out of the rate, and lists them commonest first', async () => {
    const { report, rate } = await simulate(10, {}, (operation) => {
      if (operation === 'Login' || operation === 'TagSearch') throw new Error('status 500');
    });
    expect(report.failures.map(({ reason }) => reason)).toEqual([
      'TagSearch: status 500',
      'Login: status 500',
    ]);
    expect(rate('Login.opsPerSec')).toBe(0);
    expect(Math.abs(rate('opsPerSec') - 40.26 * (1 - 0.4367))).toBeLessThan(0.8);
  });

  it('samples a second, without percentiles when nothing succeeded in it', () => {
    const failed = attempt(0, 5, 'down');
    expect(sampleOf([failed], 1000)).toEqual({ opsPerSec: 0, failedOps: 1 });
    expect(sampleOf([failed, attempt(0, 10), attempt(0, 30)], 1000)).toMatchObject({
      opsPerSec: 2,
      responseP50Ms: 20,
    });
  });
});

describe('the audit', () => {
  function soundSite(operation: OlioOperation, meter: Meter) {
    Object.assign(meter, { imagesFetched: 4, imageBytes: 23_000, attendeesAdded: 1 });
    meter.imagesReferenced = operation === 'HomePage' ? 10 : 1;
  }

  it('passes a fast and sound site', async () => {
    const { broken, doubts } = await simulate(50, {}, soundSite);
    expect([broken, doubts]).toEqual([[], []]);
  });

  it('holds each operation to its own limit, and the users to their cycle', async () => {
    const { broken } = await simulate(2500, {}, soundSite);
    const tooSlow = broken
      .filter((rule) => rule.endsWith('90th percentile'))
      .map((rule) => rule.split(':')[0]);
    expect(tooSlow).toEqual(['HomePage', 'Login', 'TagSearch', 'EventDetail', 'PersonDetail']);
    expect(broken).toEqual(
      expect.arrayContaining(['Users ÷ ops/s', 'HomePage: cycle longer than drawn']),
    );
    expect(broken).not.toContain('AddEvent: cycle longer than drawn');
  });

  it('notices pages without images, and an operation that is missing from the mix', async () => {
    const { broken, report } = await simulate(50, {}, (operation) => {
      if (operation === 'Login') throw new Error('down');
    });
    expect(broken).toEqual(
      expect.arrayContaining(['Login: share of the mix', 'HomePage: images referenced']),
    );
    expect(report.audit.find(({ rule }) => rule === 'Login: 90th percentile')!.measured).toBe(
      'no operations',
    );
  });
});

describe('doubts', () => {
  const doubts = (tally: Tally, busy = 0) =>
    findingsOf(tally, settingsOf(), busy, 60_000).doubts!.join('\n');

  it('are raised by a driver near its ceiling', () => {
    expect(doubts(tallyOf(2000, attempt(1000, 1100)), 0.3)).toBe('');
    expect(doubts(tallyOf(2000, attempt(1000, 1100)), 0.9)).toContain('busy 90 %');
    expect(doubts(tallyOf(2000, attempt(1000, 1100, undefined, 80)))).toContain('80 ms late');
  });

  it('are raised by a steady state that is too short, and by operations that never ended', () => {
    expect(doubts(tallyOf(2000))).toContain('no operation succeeded');
    const tally = tallyOf(2000, attempt(0, 1100), attempt(1100, 2200));
    tally.started({ operation: 'AddEvent', atMs: 2000, lateMs: 0 });
    expect(doubts(tally)).toMatch(/under way for over 30 s[\s\S]*50 % of the operations/);
  });
});
