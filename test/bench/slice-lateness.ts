import type { Result } from '../../protocol/result/result.ts';
import type { Row } from './row.ts';

/*
 * `lateness`: how long after its deadline each slice boundary was met. The figures in
 * docs/performance.md are from three runs of each point of `olio-paper`, as `reproduce` cuts it.
 */

/** The worst host of the worst run. */
export function sliceLateness(result: Result): Row[] {
  const hosts = result.points
    .flatMap(({ runs }) => runs)
    .flatMap((run) => Object.values(run.hosts));
  const timed = hosts.map(({ dom0 }) => dom0.sliceLatenessMs).filter(({ n }) => n > 0);
  if (timed.length === 0)
    throw new Error(`the result of "${result.spec.name}" has no slice boundaries`);
  const worst = (key: 'median' | 'p99') => Math.max(...timed.map((lateness) => lateness[key]));
  return [
    {
      what: `Lateness of slice boundaries during \`${result.spec.name}\`, on the worst host`,
      measured: `p99 ${worst('p99').toFixed(2)} ms, median ${worst('median').toFixed(2)} ms`,
      target: { text: 'p99 under 1 ms', isMet: worst('p99') < 1 },
    },
  ];
}
