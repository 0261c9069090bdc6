import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import {
  ScalingPolicy,
  SILENCE_LIMIT_MS,
} from '../../../orchestrator/autoscaler/scaling-policy.ts';

const IDLE_MS = 10_000;
const policy = (maxContainers = 4) => new ScalingPolicy({ maxContainers, idleMs: IDLE_MS });
const container = (name: string, exited = false) => ({ name, exited });
const agent = (name: string, leased = false) => ({ id: `id-of-${name}`, name, leased });
const NOTHING = { start: 0, retire: [], orphans: [] };

describe('scaling policy', () => {
  it('starts what is missing, up to the limit', () => {
    const agents = [agent('fixed')];
    expect(policy().plan({ hostsWanted: 3, containers: [], agents }, 0).start).toBe(2);
    expect(policy().plan({ hostsWanted: 30, containers: [], agents }, 0).start).toBe(4);
  });

  it('counts a container whose agent is still starting', () => {
    expect(
      policy().plan({ hostsWanted: 2, containers: [container('a')], agents: [agent('x')] }, 0),
    ).toEqual(NOTHING);
  });

  it('retires only the surplus, and only after it has been idle without a break', () => {
    const scaler = policy();
    const view = {
      hostsWanted: 1,
      containers: [container('a'), container('b')],
      agents: [agent('a'), agent('b')],
    };
    expect(scaler.plan(view, 0)).toEqual(NOTHING);
    expect(scaler.plan({ ...view, hostsWanted: 2 }, IDLE_MS - 1)).toEqual(NOTHING);
    expect(scaler.plan(view, IDLE_MS)).toEqual(NOTHING);
    expect(scaler.plan(view, 2 * IDLE_MS).retire).toEqual([agent('a')]);
  });

  it('replaces an exited container at once, even while its agent is still announced', () => {
    const view = { hostsWanted: 1, containers: [container('a', true)], agents: [agent('a')] };
    expect(policy(1).plan(view, 0)).toEqual({ start: 1, retire: [], orphans: ['a'] });
  });

  it('takes a running container for an orphan once its agent has long been silent', () => {
    const scaler = policy();
    const view = { hostsWanted: 0, containers: [container('a')], agents: [] };
    expect(scaler.plan(view, 0)).toEqual(NOTHING);
    expect(scaler.plan(view, SILENCE_LIMIT_MS).orphans).toEqual(['a']);
  });

  it("never passes the limit, nor retires an agent that is leased, needed or not the autoscaler's", () => {
    const names = fc.subarray(['a', 'b', 'c', 'd', 'e', 'f']);
    const property = fc.property(
      fc.nat(9),
      names,
      names,
      names,
      (hostsWanted, ours, announced, leased) => {
        const scaler = policy(6);
        const containers = ours.map((name) => container(name));
        const agents = announced.map((name) => agent(name, leased.includes(name)));
        scaler.plan({ hostsWanted, containers, agents }, 0);
        const { start, retire } = scaler.plan({ hostsWanted, containers, agents }, IDLE_MS);
        expect(ours.length + start).toBeLessThanOrEqual(6);
        expect(retire.filter(({ name }) => !ours.includes(name) || leased.includes(name))).toEqual(
          [],
        );
        const remaining = new Set([...ours, ...announced]).size - retire.length;
        if (retire.length > 0) expect(remaining).toBeGreaterThanOrEqual(hostsWanted);
      },
    );
    fc.assert(property, { seed: 1, numRuns: 500 });
  });
});
