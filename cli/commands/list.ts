import { formatElapsed, formatMoment, formatWaiting } from '../../analysis/wording/format.ts';
import { shownState, verdictBeside } from '../../analysis/wording/labels.ts';
import { openExperiments, type SourceOptions } from '../../library/stored-results.ts';
import type { ExperimentSummary, State } from '../../protocol/result/result.ts';
import { type Column, table } from '../output/table.ts';
import { oneLine, print, tell, toJson } from '../output/terminal.ts';

type Options = SourceOptions & { state?: State; limit: number; json?: boolean };

const MAX_NAME_CHARACTERS = 40;

const COLUMNS: Column<ExperimentSummary>[] = [
  { title: 'id', cell: ({ id }): string => oneLine(id) },
  { title: 'name', cell: ({ name }): string => oneLine(name.slice(0, MAX_NAME_CHARACTERS)) },
  { title: 'state', cell: (row): string => oneLine(shownState(row)) },
  {
    title: 'runs',
    isNumeric: true,
    cell: ({ progress }): string => oneLine(`${progress.runsFinished}/${progress.runsTotal}`),
  },
  { title: 'took', isNumeric: true, cell: formatElapsed },
  { title: 'created', cell: ({ createdAt }): string => formatMoment(createdAt) },
  { title: 'verdict', cell: (row): string => oneLine(verdictBeside(row) ?? '–') },
];

export async function list(search: string | undefined, options: Options): Promise<void> {
  const experiments = await openExperiments(options);
  const state = options.state && [options.state];
  const page = await experiments.list({ limit: options.limit, offset: 0, state, search });
  const more = page.total - page.experiments.length;
  if (options.json) print(toJson(page));
  else if (page.total === 0)
    tell(`No experiment ${experiments.place}${search || state ? ' matches' : ' yet'}.`);
  else {
    print(table(COLUMNS, page.experiments));
    for (const { id, progress } of page.experiments)
      if (progress.waiting) tell(oneLine(`${id} is ${formatWaiting(progress.waiting)}`));
    if (more > 0) tell(`… and ${more} more; --limit ${page.total} lists them all.`);
  }
}
