import { readFileSync } from 'node:fs';

/** One set-up of real Xen, and what was measured there. A figure that was not is NaN. */
export interface Cell {
  scheduler: 'credit' | 'credit2';
  rateLimitMs: number;
  dom0: 'same' | 'own' | 'pinned-same' | 'pinned-own';
  vms: number;
  load: number;
  ownLoad: number;
  dom0Load: number;
  cap: number;
  heldOut: number;
  pingMs: number;
  sendMs: number;
  backToBackMs: number;
  turnMs: number;
  gapMs: number;
  medianTurnMs: number;
  medianGapMs: number;
}

// Not beside this module, which the benchmarks compile into another folder.
const [columns, ...rows] = readFileSync('test/bench/xen/reference.csv', 'utf8')
  .split('\n')
  .filter((line) => /^\w/.test(line))
  .map((line) => line.split(','));

export const CELLS = rows.map((row) =>
  Object.fromEntries(
    row.map((text, at) => [columns![at], /^[a-z]/.test(text) ? text : Number.parseFloat(text)]),
  ),
) as unknown as Cell[];

export function nameOf(cell: Cell) {
  const { scheduler, rateLimitMs, dom0, vms, load, ownLoad, dom0Load, cap } = cell;
  return [
    `${scheduler}/${rateLimitMs}ms/${dom0}/${vms}x${load}`,
    ownLoad !== load && `own=${ownLoad}`,
    dom0Load > 0 && `dom0=${dom0Load}`,
    cap > 0 && `cap=${cap}`,
  ]
    .filter(Boolean)
    .join('/');
}

/** The named model that stands for the cell, or needs the fewest changes to. */
export function modelOf({ scheduler, dom0, rateLimitMs }: Cell) {
  if (scheduler === 'credit2') return 'xen-credit2';
  return dom0.startsWith('pinned') && rateLimitMs === 0 ? 'xen-2011' : 'xen-credit';
}

/** The host of the guest `vm`. */
export function hostOf(cell: Cell, ownLoad = cell.ownLoad) {
  const { scheduler, rateLimitMs, dom0, vms, load, dom0Load, cap } = cell;
  return {
    like: modelOf(cell),
    [scheduler]: {
      dom0: dom0.endsWith('same') ? 'same-core' : 'own-core',
      dom0Load: `${dom0Load}%`,
      rateLimit: `${rateLimitMs}ms`,
      ...(scheduler === 'credit' && { cores: dom0.startsWith('pinned') ? 2 : 1 }),
    },
    neighbours: { count: vms - 1, load: `${load}%` },
    guests: { vm: { load: `${ownLoad}%`, ...(cap > 0 && { cap: `${cap}%` }) } },
  };
}
