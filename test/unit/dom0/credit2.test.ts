import { expect, test } from 'vitest';
import { Credit2Scheduler } from '../../../agents/dom0/cpu/credit2.ts';
import type { Vm } from '../../../agents/dom0/cpu/scheduler.ts';
import { scriptedCore, vm } from '../../support/scripted-core.ts';
import { VirtualHost } from '../../support/virtual-host.ts';

const core = (vms: Vm[], rateLimitMs = 1) =>
  scriptedCore(new Credit2Scheduler(vms, rateLimitMs), vms);

function sharesOf(guests: Record<string, object>) {
  const host = new VirtualHost({ scheduler: 'credit2', guests }).begin();
  for (const guest of Object.values(host.guests)) guest.workMs = 1e6;
  host.runFor(2000);
  return Object.values(host.guests).map(({ cpuMs }) => Math.round(cpuMs / 20));
}

test('three busy VMs take turns of the rate limit', () => {
  const { dispatches, wake, runUntil } = core([vm('a'), vm('b'), vm('c')]);
  for (const name of 'abc') wake(name, 0);
  runUntil(44);
  const timesMs = dispatches.slice(-4).map((line) => Number.parseFloat(line));
  expect(timesMs.map((ms) => ms - timesMs[0]!)).toEqual([0, 1, 2, 3]);
  expect(new Set(dispatches.slice(-3).map((line) => line.at(-1))).size).toBe(3);
});

test('two busy VMs take turns of 10 ms, as the timer overlooks the one that just left', () => {
  const { dispatches, wake, runUntil } = core([vm('a'), vm('b')]);
  for (const name of 'ab') wake(name, 0);
  runUntil(100);
  const [before, last] = dispatches.slice(-2).map((line) => Number.parseFloat(line));
  expect(last! - before!).toBe(10);
});

test('a waker with more credit preempts a VM that has had its rate limit', () => {
  const { dispatches, wake } = core([vm('a'), vm('io')]);
  wake('a', 0);
  wake('io', 2);
  expect(dispatches).toEqual(['0 a', '2 io']);
});

test('one that wakes within the rate limit waits for the whole timer', () => {
  const { dispatches, wake, runUntil } = core([vm('a'), vm('io')]);
  wake('a', 0);
  wake('io', 0.5);
  runUntil(12);
  expect(dispatches).toEqual(['0 a', '10 io']);
});

test('a waker with less credit does not preempt', () => {
  const { dispatches, wake, block } = core([vm('a'), vm('b')]);
  wake('a', 0);
  block('a', 6);
  wake('b', 6);
  wake('a', 8);
  expect(dispatches).toEqual(['0 a', '6 idle', '6 b']);
});

test('busy guests share the core by weight', () => {
  const [heavy, light] = sharesOf({ heavy: { weight: 768 }, light: {} });
  expect(Math.abs(heavy! - 75)).toBeLessThanOrEqual(2);
  expect(Math.abs(light! - 25)).toBeLessThanOrEqual(2);
});

test('a cap is a budget for every 10 ms, even on an idle core', () => {
  const { dispatches, wake, runUntil } = core([vm('a', { capFraction: 0.3 })]);
  wake('a', 0);
  runUntil(15);
  expect(dispatches).toEqual(['0 a', '3 idle', '10 a', '13 idle']);
  expect(sharesOf({ capped: { cap: '5%' }, other: {} })).toEqual([5, 95]);
});
