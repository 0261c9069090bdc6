import { clashOfUnits } from '../../protocol/result/printed-units.ts';
import type { Run } from '../../protocol/result/result.ts';

/** The units in which an experiment's metrics were printed, since one run cannot see a change. */
export class UnitBook {
  /** For each metric, the first run to print it in each unit. */
  readonly #firstRuns = new Map<string, Map<string, string>>();

  constructor(earlier: Run[]) {
    for (const run of earlier) if (run.state === 'completed') this.enter(run);
  }

  /** Gives the reason if the run's figures cannot stand beside those before it. */
  enter({ id, observations }: Pick<Run, 'id' | 'observations'>): string | undefined {
    for (const [metric, { printedIn }] of Object.entries(observations)) {
      if (printedIn === undefined) continue;
      const firstRuns = this.#firstRuns.get(metric) ?? new Map<string, string>();
      for (const [unit, runId] of firstRuns) {
        const clash = clashOfUnits(unit, printedIn);
        if (clash) return `metric ${metric} cannot be compared with that of run ${runId}: ${clash}`;
      }
      if (!firstRuns.has(printedIn)) this.#firstRuns.set(metric, firstRuns.set(printedIn, id));
    }
    return undefined;
  }
}
