import type { Host } from '../../../protocol/spec/host.ts';
import { LOAD_PERIOD_MS } from '../../../protocol/spec/schedulers/kind.ts';
import { toFraction, toMs } from '../../../protocol/spec/units.ts';
import { type Random, seededRandom } from '../../../util/random.ts';
import type { HostPlan } from '../plan.ts';
import { Core } from './core.ts';
import { type Load, OwedLoad } from './load.ts';
import { POLICIES } from './policies.ts';
import { newVm, type Vm } from './scheduler.ts';
import { Wander } from './wander.ts';

const MAX_TOLERANCE_MS = 1;
const WARM_UP_PERIODS = 100;

function buildLoad(host: Host, fraction: number, random: Random): Load {
  const phaseMs = random() * LOAD_PERIOD_MS;
  const maxOwedMs = 2 * Math.max(toMs(host.slice), LOAD_PERIOD_MS);
  const ownLoad = POLICIES[host.scheduler]?.load?.(fraction, phaseMs, host);
  return ownLoad ?? new OwedLoad(fraction, phaseMs, maxOwedMs);
}

/** The guests, then `neighbourSeats` neighbours. Spare ones idle until an event gives them load. */
export function buildVms({ host, features, neighbourSeats }: HostPlan, random: Random): Vm[] {
  const guests = Object.entries(host.guests).map(([name, { core, weight, cap, load }], index) =>
    newVm({
      name,
      kind: 'guest',
      core: features.includes('core') || !features.includes('rings') ? core : index,
      weight,
      capFraction: features.includes('cap') && cap !== undefined ? toFraction(cap) : null,
      load: buildLoad(host, toFraction(load), random),
    }),
  );
  const { count, weight, load } = host.neighbours;
  const seats = features.includes('neighbours') ? neighbourSeats : 0;
  const neighbours = Array.from({ length: seats }, (_, seat): Vm => {
    const modelled = buildLoad(host, seat < count ? toFraction(load) : 0, random);
    return newVm({ name: `neighbour ${seat + 1}`, kind: 'neighbour', weight, load: modelled });
  });
  return [...guests, ...neighbours];
}

/** Each core that a guest or dom0 is on, warmed up to a random point of its schedule. */
export function buildCores(plan: HostPlan, vms: readonly Vm[], random: Random): Core[] {
  const { host, wanders, turnMs } = plan;
  const policy = POLICIES[host.scheduler];
  if (policy === null) return [];
  const periodMs = Math.max(turnMs, LOAD_PERIOD_MS);
  const toleranceMs = Math.min(MAX_TOLERANCE_MS, turnMs / 4);
  const numbers = new Set(
    vms.filter(({ kind }): boolean => kind !== 'neighbour').map(({ core }): number => core),
  );
  const sharedSeed = policy.followsWorkloadClock ? random() * 2 ** 32 : undefined;
  return [...numbers].map((number): Core => {
    const sharers = vms.filter(({ core }): boolean => core === number);
    if (sharedSeed !== undefined) {
      const inStep = policy.schedule(sharers, plan, seededRandom(sharedSeed));
      return new Core(sharers, inStep, Number.POSITIVE_INFINITY);
    }
    const scheduler = policy.schedule(sharers, plan, random);
    // A generator of its own, so that what it draws does not depend on when other cores draw.
    const wander = wanders ? new Wander(periodMs, seededRandom(random() * 2 ** 32)) : undefined;
    const core = new Core(sharers, scheduler, toleranceMs, wander);
    core.warmUp(WARM_UP_PERIODS * (1 + random()) * periodMs);
    return core;
  });
}

/** False when one VM has the core to itself, with no load and no cap, and so never waits. */
export function isContended({ vms }: Core): boolean {
  const realVms = vms.filter(({ kind }): boolean => kind !== 'neighbour').length;
  return (
    realVms > 1 ||
    vms.some(({ load, capFraction }): boolean => load.fraction > 0 || capFraction !== null)
  );
}
