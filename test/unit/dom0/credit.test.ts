import { describe, expect, test } from 'vitest';
import { CreditScheduler } from '../../../agents/dom0/cpu/credit.ts';
import {
  CreditAccounts,
  type CreditRules,
  PRIORITY,
} from '../../../agents/dom0/cpu/credit-accounts.ts';
import { KernelLoad } from '../../../agents/dom0/cpu/kernel-load.ts';
import { DutyCycleLoad } from '../../../agents/dom0/cpu/load.ts';
import type { Vm } from '../../../agents/dom0/cpu/scheduler.ts';
import { scriptedCore, vm } from '../../support/scripted-core.ts';
import { VirtualHost } from '../../support/virtual-host.ts';

const XEN_3: CreditRules = { cores: 1, charging: 'tick' };
const XEN_4: CreditRules = { cores: 1, charging: 'exact' };
/** Under `exact`, each VM then starts with 150 credits. */
const least = () => 0;

/** Its slices are 30 ms. */
function core(vms: Vm[], rateLimitMs = 0, rules = XEN_3) {
  const scheduler = new CreditScheduler(vms, 30, rateLimitMs, rules, least);
  const account = (name: string) =>
    scheduler.accounts.all.find((account) => account.vm.name === name)!;
  return { account, ...scriptedCore(scheduler, vms) };
}

describe('ticks', () => {
  test('whoever a tick finds running pays 100 credits and loses its boost; nobody else pays', () => {
    const { account, wake, block, runUntil } = core([vm('a'), vm('b')]);
    wake('a', 0.5);
    block('a', 9.5);
    wake('b', 9.9);
    runUntil(10);
    expect(account('a')).toMatchObject({ credits: 0, priority: PRIORITY.boost });
    expect(account('b')).toMatchObject({ credits: -100, priority: PRIORITY.under });
  });

  test('charged by exact time, a VM that slips between the ticks pays all the same', () => {
    const { account, wake, block, runUntil } = core([vm('a'), vm('b')], 0, XEN_4);
    wake('a', 0.5);
    block('a', 9.5);
    wake('b', 9.9);
    runUntil(10);
    expect(account('a').credits).toBeCloseTo(150 - 90);
    expect(account('b').credits).toBeCloseTo(150 - 1);
  });

  test('a VM in debt stays UNDER until the accounting pass', () => {
    const { account, wake, block, runUntil } = core([vm('a'), vm('b')]);
    wake('a', 0);
    block('a', 21);
    wake('b', 21);
    runUntil(29);
    expect(account('a')).toMatchObject({ credits: -200, priority: PRIORITY.under });
    runUntil(30);
    expect(account('a')).toMatchObject({ credits: -50, priority: PRIORITY.over });
    expect(account('b')).toMatchObject({ credits: 50, priority: PRIORITY.under });
  });
});

describe('accounting', () => {
  const accounts = (...balances: [Vm, number][]) => accountsUnder(XEN_3, ...balances);

  function accountsUnder(rules: CreditRules, ...balances: [Vm, number][]) {
    const books = new CreditAccounts(
      balances.map(([vm]) => vm),
      rules,
      least,
    );
    for (const [index, account] of [...books.all.entries()].reverse()) {
      books.chargeTick(account);
      account.credits = balances[index]![1];
    }
    const pass = () => {
      books.distribute();
      return books.all.map(({ credits }) => credits);
    };
    return { all: books.all, pass };
  }

  test('300 credits go to the active VMs by weight', () => {
    expect(accounts([vm('a', { weight: 512 }), 0], [vm('b'), 0]).pass()).toEqual([200, 100]);
  });

  test('a VM that no tick has found earns nothing', () => {
    const books = new CreditAccounts([vm('a'), vm('b')], XEN_3, least);
    books.chargeTick(books.all[0]!);
    books.distribute();
    expect(books.all.map(({ credits }) => credits)).toEqual([200, 0]);
  });

  test('debt stops at 300, and a deficit swells the next pool', () => {
    const { pass } = accounts([vm('a'), -900], [vm('b'), -150]);
    expect(pass()).toEqual([-300, 0]);
    expect(pass()).toEqual([0, 300]);
  });

  test('a VM that hoards more than 300 loses them and stops earning', () => {
    const { pass } = accounts([vm('a'), 200], [vm('b'), -150]);
    expect(pass()).toEqual([0, 0]);
    expect(pass()).toEqual([0, 300]);
  });

  test('under Xen 4 a hoarder keeps half, and that offsets the debts of others', () => {
    const { pass } = accountsUnder(XEN_4, [vm('a'), 250], [vm('b'), -250]);
    expect(pass()).toEqual([200, -100]);
    expect(pass()).toEqual([200, 200]);
  });

  test('a pool of two cores deals out twice the credit, but no VM gets more than a core', () => {
    const pinned = { ...XEN_3, cores: 2 };
    const three = ['a', 'b', 'c'].map((name): [Vm, number] => [vm(name), -100]);
    expect(accountsUnder(pinned, ...three).pass()).toEqual([100, 100, 100]);
    expect(accountsUnder(pinned, [vm('a'), -100]).pass()).toEqual([200]);
  });

  test('a pass ends the boost of an active VM', () => {
    const { all, pass } = accounts([vm('a'), 0]);
    all[0]!.priority = PRIORITY.boost;
    pass();
    expect(all[0]!.priority).toBe(PRIORITY.under);
  });

  test('what a cap denies goes to the VMs later in the pass, so the capped one moves to the front', () => {
    const { all, pass } = accounts([vm('a'), -150], [vm('b', { capFraction: 0.07 }), -21]);
    expect(pass()).toEqual([0, 0]);
    expect(pass()).toEqual([279, 21]);
    expect(all[1]!.vm.barred).toBe(false);
  });
});

describe('dispatch', () => {
  test('a VM that wakes while UNDER preempts at once, and sends the running VM to the back of its class', () => {
    const { dispatches, wake, block, account } = core([vm('a'), vm('b'), vm('io')]);
    wake('a', 0);
    wake('b', 11);
    wake('io', 21);
    expect(account('io').priority).toBe(PRIORITY.boost);
    block('io', 22);
    expect(dispatches).toEqual(['0 a', '11 b', '21 io', '22 a']);
  });

  test('BOOST does not preempt BOOST, and the tick that ends a boost does not dispatch', () => {
    const { dispatches, wake, runUntil } = core([vm('a'), vm('b')]);
    wake('a', 1);
    wake('b', 2);
    runUntil(31);
    expect(dispatches).toEqual(['1 a', '31 b']);
  });

  test('a VM that wakes while OVER gets no boost, and preempts only idleness', () => {
    const { dispatches, wake, block, account } = core([vm('a'), vm('b')]);
    account('a').priority = PRIORITY.over;
    account('b').priority = PRIORITY.over;
    wake('a', 1);
    wake('b', 2);
    block('a', 5);
    expect(dispatches).toEqual(['1 a', '5 b']);
    expect(account('b').priority).toBe(PRIORITY.over);
  });

  test('each dispatch brings a fresh slice', () => {
    const { dispatches, wake, block, runUntil } = core([vm('a'), vm('io')]);
    wake('a', 0);
    wake('io', 15);
    block('io', 16);
    runUntil(50);
    expect(dispatches).toEqual(['0 a', '15 io', '16 a', '46 a']);
  });

  test('a pass puts VMs that are out of debt ahead of those in it', () => {
    const { dispatches, wake, block, account } = core([vm('debtor'), vm('b'), vm('c')]);
    wake('debtor', 0);
    wake('b', 21);
    account('c').priority = PRIORITY.over;
    wake('c', 22);
    account('c').priority = PRIORITY.under;
    block('b', 31);
    expect(dispatches).toEqual(['0 debtor', '21 b', '31 c']);
  });

  test('the rate limit lets a VM run that long even against BOOST', () => {
    const { dispatches, wake, block, runUntil } = core([vm('a'), vm('io')], 1);
    wake('a', 0);
    wake('io', 15);
    block('io', 15.25);
    wake('io', 15.5);
    runUntil(17);
    expect(dispatches).toEqual(['0 a', '15 io', '15.25 a', '16.25 io']);
  });

  test('a cap parks a VM on an idle core until its debt is paid, and it comes back without boost', () => {
    const { dispatches, wake, runUntil, account } = core([vm('a', { capFraction: 0.25 })]);
    wake('a', 0);
    runUntil(120);
    expect(dispatches).toEqual(['0 a', '30 idle', '120 a']);
    expect(account('a').priority).toBe(PRIORITY.under);
  });
});

test.each([
  ['cpu', 56],
  ['wall', 40],
] as const)(
  'a load of 60 %% by the %s clock that loses the core from 2 to 40 ms sleeps at %i ms',
  (clock, sleepMs) => {
    const load = new DutyCycleLoad(0.6, 0, clock);
    load.run(0, 0, false);
    load.run(0, 2, true);
    load.run(2, 40, false);
    expect(load.hasWork).toBe(true);
    expect(load.nextChangeMs(40, true)).toBeCloseTo(sleepMs);
    load.run(40, sleepMs, true);
    expect(load.hasWork).toBe(false);
    expect(load.nextChangeMs(sleepMs, false)).toBeCloseTo(sleepMs + 12);
  },
);

test.each([
  [4, 21],
  [0, 31],
])(
  'a kernel with a tick of %i ms wakes at %i ms, after work that ended at 19',
  (tickMs, wakeMs) => {
    const load = new KernelLoad(new DutyCycleLoad(0.6, 1, 'cpu'), tickMs, 1);
    load.run(0, 1, false);
    load.run(1, 19, true);
    expect(load.nextChangeMs(19, false)).toBeCloseTo(wakeMs);
    load.run(19, wakeMs, false);
    expect(load.hasWork).toBe(true);
    if (tickMs === 0) return;
    // That tick brings no further one.
    load.run(wakeMs, load.nextChangeMs(wakeMs, true), true);
    expect(load.nextChangeMs(22, false)).toBeCloseTo(31);
  },
);

describe('a whole host', () => {
  const host = (guests: object, credit: object = {}, count = 0) =>
    new VirtualHost({
      scheduler: 'credit',
      credit,
      guests,
      neighbours: { count, load: '100%' },
    }).begin();

  /** Each is from a packet's arrival until the guest's answer is on the wire. */
  function answerTimesMs(host: VirtualHost) {
    host.guests.vm!.onReceive = () => host.send('vm');
    return Array.from({ length: 40 }, (_, index) => {
      const arrivalMs = host.nowMs;
      host.arrive('vm');
      host.runFor(307);
      return host.wire[index]!.atMs - arrivalMs;
    }).sort((a, b) => a - b);
  }

  test('busy guests share the core by weight', () => {
    const shared = host({ a: { load: '100%', weight: 512 }, b: { load: '100%' } });
    shared.runFor(9000);
    expect(shared.shareOf('a')).toBeCloseTo(2 / 3, 1);
    expect(shared.shareOf('b')).toBeCloseTo(1 / 3, 1);
  });

  test("a cap holds a lone guest's real programs to their share", () => {
    const capped = host({ vm: { cap: '20%' } }, { dom0: 'own-core' });
    capped.guests.vm!.workMs = 1e6;
    capped.runFor(9000);
    expect(capped.guests.vm!.cpuMs / 9000).toBeCloseTo(0.2, 1);
  });

  test.each(['same-core', 'own-core'])(
    'with dom0 %s, an idle guest is boosted past busy neighbours',
    (dom0) => {
      expect(answerTimesMs(host({ vm: {} }, { dom0 }, 2))[36]).toBeLessThan(0.2);
    },
  );

  test('a busy guest is never boosted, and waits for up to two slices', () => {
    const timesMs = answerTimesMs(host({ vm: { load: '100%' } }, { dom0: 'own-core' }, 2));
    expect(timesMs[0]).toBe(0);
    expect(timesMs.at(-1)).toBeGreaterThan(50);
    expect(timesMs.at(-1)).toBeLessThanOrEqual(60);
  });

  /** How many segments each of dom0's turns puts on the wire, when a guest sends five. */
  function segmentsPerTurn(credit: object) {
    const shared = host({ vm: { load: '100%' } }, credit);
    shared.runFor(100);
    shared.arrive('vm');
    shared.runFor(1.5);
    for (let first = 0; first < 5; first++) shared.send('vm', { first });
    shared.runFor(100);
    const times = shared.wire.map(({ atMs }) => atMs);
    return [...new Set(times)].map((atMs) => times.filter((each) => each === atMs).length);
  }

  test('each segment wakes dom0, which takes the core before the next is sent', () => {
    expect(segmentsPerTurn({})).toEqual([1, 1, 1, 1, 1]);
  });

  test('under a rate limit the guest goes on sending while dom0 waits', () => {
    expect(segmentsPerTurn({ rateLimit: '5ms' })).toEqual([5]);
  });

  test('a spinning dom0 takes a share of the core, and the guest stalls meanwhile', () => {
    const shared = host({ vm: {} }, { dom0Load: '100%' });
    shared.guests.vm!.workMs = 1e6;
    shared.runFor(3000);
    expect(shared.shareOf('dom0')).toBeCloseTo(0.5, 1);
    expect(shared.guests.vm!.cpuMs / 3000).toBeCloseTo(0.5, 1);
  });

  test('a guest stalls while traffic keeps dom0 on its core', () => {
    const shared = host({ vm: {} }, { dom0CostPerSegment: '1ms' });
    shared.runFor(100);
    shared.arrive('vm', { segments: 25 });
    shared.runFor(1);
    shared.guests.vm!.workMs = 5;
    shared.runFor(20);
    expect(shared.guests.vm!.cpuMs).toBe(0);
  });

  test("dom0 on the same core cuts a guest's slice short, and holds the core for its cost", () => {
    const shared = host({ vm: { load: '100%' } }, { dom0CostPerSegment: '10us' }, 2);
    shared.runIntoTurn('vm', 11);
    shared.send('vm', { segments: 40 });
    shared.runFor(1);
    const [guest, dom0, next] = shared.turns.slice(-3);
    expect(guest!.endMs - guest!.startMs).toBeCloseTo(11);
    expect(dom0!.endMs - dom0!.startMs).toBeCloseTo(0.4);
    expect([guest!.name, dom0!.name, next!.name.split(' ')[0]]).toEqual([
      'vm',
      'dom0',
      'neighbour',
    ]);
  });
});
