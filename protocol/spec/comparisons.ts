import { eventKindOf } from './events/table.ts';
import type { RunSpec, Spec } from './spec.ts';
import { pathsOf } from './sweep-key.ts';
import { toFraction } from './units.ts';

/* Which point of an experiment is compared with which. */

type Sweep = Spec['sweep'];
const WHOLE_CORE = '100%';

/** The sweep key along which points are compared: `offload` if it is swept, else the first. */
export function comparedKey(sweep: Sweep): string | undefined {
  const keys = Object.keys(sweep);
  const isOffload = (path: string): boolean => path.split('.').at(-1) === 'offload';
  return keys.find((key) => pathsOf(key).some(isOffload)) ?? keys[0];
}

/** How many points these lists of swept values make. */
export function sizeOf(axes: unknown[][]): number {
  return axes.reduce((product, values) => product * values.length, 1);
}

/** The point that differs only in the compared key's first value; null if there is no other. */
export function baselineOf(sweep: Sweep, point: number): number | null {
  const axes = Object.values(sweep);
  if (point >= sizeOf(axes) || axes.length === 0) return null;
  const [compared = [], ...faster] = axes.slice(
    Object.keys(sweep).indexOf(comparedKey(sweep) ?? ''),
  );
  const position = Math.floor(point / sizeOf(faster)) % compared.length;
  return position === 0 ? null : point - position * sizeOf(faster);
}

export function isUnshared({ params }: { params: Record<string, unknown> }): boolean {
  return params.unshared === true;
}

/** The index of the point that runs this one's baseline without stalls, if there is one. */
export function unsharedOf(
  sweep: Sweep,
  points: { params: Record<string, unknown> }[],
  point: number,
): number | undefined {
  const own = points[point];
  if (!own || isUnshared(own)) return undefined;
  const compared = comparedKey(sweep);
  const held = Object.keys(sweep).filter((key) => key !== compared);
  const keyOf = ({ params }: typeof own): string => JSON.stringify(held.map((key) => params[key]));
  const wanted = keyOf(own);
  const index = points.findIndex((other) => isUnshared(other) && keyOf(other) === wanted);
  return index < 0 ? undefined : index;
}

/** The same run with nothing that keeps a guest waiting for a CPU. */
export function withoutStalls(shared: RunSpec): RunSpec {
  const spec = structuredClone(shared);
  for (const host of Object.values(spec.hosts)) {
    host.scheduler = 'none';
    delete host.like;
    for (const guest of Object.values(host.guests)) {
      // A cap of less than a core stalls its guest. A larger one is the guest's size.
      if (guest.cpu !== undefined && toFraction(guest.cpu) < 1) guest.cpu = WHOLE_CORE;
    }
  }
  spec.events = spec.events.filter((event): boolean => {
    const { reliesOn, change } = eventKindOf(event);
    return !reliesOn && !change?.(event).pause;
  });
  return spec;
}
