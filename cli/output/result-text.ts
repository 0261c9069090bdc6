import { formatElapsed } from '../../analysis/wording/format.ts';
import { pointLabel, shownState } from '../../analysis/wording/labels.ts';
import { isHeadline, metricsOf } from '../../analysis/wording/metrics.ts';
import { modelsTitle, modelText } from '../../analysis/wording/models.ts';
import { outcomeOf } from '../../analysis/wording/outcome.ts';
import type { Output } from '../../protocol/result/evidence.ts';
import { isFinished, type Point, type Result } from '../../protocol/result/result.ts';
import type { Metric } from '../../protocol/spec/workloads/kind.ts';
import { readReports } from '../../protocol/spec/workloads/table.ts';
import { expectationTable, metricTable, operationTables } from './result-tables.ts';
import { harmless, oneLine, styled, wrapped } from './terminal.ts';

const LAST_OUTPUT_LINES = 20;
const MAX_NOTES = 12;
const MAX_POINTS_NAMED = 4;

function heading(result: Result): string {
  const { id, state, error, spec, progress } = result;
  const took =
    result.startedAt && result.finishedAt
      ? ` ${state === 'completed' ? 'in' : 'after'} ${formatElapsed(result)}`
      : '';
  const runs = isFinished(state)
    ? ''
    : `, ${progress.runsFinished} of ${progress.runsTotal} runs finished`;
  const flaw = { invalid: 'invalid', unmet: 'not as expected' }[shownState(result) as string];
  const outcome =
    styled(state === 'failed' || flaw ? 'red' : 'bold', oneLine(state)) +
    oneLine(took + runs) +
    (flaw ? styled('red', `, but ${flaw}`) : '');
  const lines = [
    `${styled('bold', oneLine(spec.name))} ${outcome} ${styled('dim', oneLine(`(${id})`))}`,
  ];
  if (spec.description) lines.push(wrapped(oneLine(spec.description)));
  if (error) lines.push(`${styled('red', 'Error:')} ${harmless(error)}`);
  return lines.join('\n');
}

function notesOn({ fidelity, runs }: Point, experimentError = ''): string[] {
  const wasTried = runs.some(({ state }) => state === 'completed');
  return [
    ...(wasTried ? fidelity.reasons : []),
    ...(fidelity.notes ?? []),
    ...runs.flatMap(({ error, incidents, ...run }) => [
      ...(error && !experimentError.includes(error) ? [`A run failed: ${error}`] : []),
      ...incidents
        .filter(({ kind, missed }) => kind === 'fault' && !missed)
        .map(({ text }) => `Fault: ${text}`),
      ...readReports(run, (kind, report) => kind.notes?.(report)),
    ]),
  ];
}

/** Whatever makes a figure less than it seems. A note that several points share is given once. */
function notes(result: Result, showAll: boolean): string {
  const labelsOfNote = new Map<string, Set<string>>();
  for (const point of result.points) {
    for (const note of notesOn(point, result.error)) {
      labelsOfNote.set(
        note,
        (labelsOfNote.get(note) ?? new Set<string>()).add(pointLabel(result.spec, point)),
      );
    }
  }
  const lines = [...labelsOfNote].map(([note, labels]) => {
    const where = labels.size > MAX_POINTS_NAMED ? `${labels.size} points` : [...labels].join('; ');
    return `- ${wrapped(oneLine(labels.size < result.points.length ? `${where}: ${note}` : note), 2)}`;
  });
  if (!showAll && lines.length > MAX_NOTES)
    lines.push(`- ${lines.splice(MAX_NOTES).length} more: "vflood show --all"`);
  return lines.length === 0 ? '' : [styled('bold', 'Notes'), ...lines].join('\n');
}

function modelsOf({ models = [] }: Result): string {
  const lines = models.map((model) => `- ${wrapped(oneLine(modelText(model)), 2)}`);
  return lines.length === 0 ? '' : [styled('bold', modelsTitle(models)), ...lines].join('\n');
}

function describeOutput(
  { step, name, on, exitCode, stdout, stderr, truncated }: Output,
  where: string,
  showAll: boolean,
): string {
  const lines = [stdout, stderr].flatMap((text) =>
    text.trim() === '' ? [] : text.trimEnd().split(/\r?\n/),
  );
  const hidden = showAll ? 0 : Math.max(0, lines.length - LAST_OUTPUT_LINES);
  const title = oneLine(
    `${where}Step ${name ?? step} on ${on}: exit code ${exitCode}${truncated ? ', output cut in the middle' : ''}`,
  );
  const body = [...(hidden > 0 ? [`… ${hidden} earlier lines`] : []), ...lines.slice(hidden)];
  return [styled('bold', title), ...body.map((line) => `  ${harmless(line)}`)].join('\n');
}

/** Without metrics, a program's output is the result. With them it is shown only on request. */
function outputs(result: Result, showAll: boolean): string[] {
  return result.points.flatMap((point) =>
    point.runs.slice(0, showAll ? undefined : 1).flatMap((run) => {
      const where =
        result.progress.runsTotal > 1 ? `${pointLabel(result.spec, point)}, run ${run.id}. ` : '';
      return run.outputs.map((output) => describeOutput(output, where, showAll));
    }),
  );
}

function legend({ points }: Result, shown: Metric[]): string {
  const gains = points.flatMap((point) => shown.flatMap(({ name }) => point.gains[name] ?? []));
  const sentences = [
    gains.length > 0 && 'Gain: how many times better than the baseline, with its 95% interval.',
    gains.some((gain) => outcomeOf(gain) === 'unclear') &&
      'Unclear: the data cannot tell it from no gain.',
    points.some(({ costs }) => costs) && 'Cost: how many times worse than with no stalls.',
    shown.length > 0 && 'Verdict: how faithfully this machine kept to the model.',
  ].filter(Boolean);
  return sentences.length === 0 ? '' : styled('dim', wrapped(sentences.join(' ')));
}

export function describeResult(result: Result, showAll = false): string {
  const metrics = metricsOf(result);
  const shown = metrics.filter(({ name }) => showAll || isHeadline(result.spec, name));
  const sections = [
    heading(result),
    (result.summary ?? []).map((sentence) => wrapped(oneLine(sentence))).join('\n'),
    ...(showAll || metrics.length === 0 ? outputs(result, showAll) : []),
    ...shown.map((metric) => metricTable(result, metric)),
    ...operationTables(result),
    expectationTable(result),
    modelsOf(result),
    notes(result, showAll),
    legend(result, shown),
  ];
  return sections.filter(Boolean).join('\n\n');
}
