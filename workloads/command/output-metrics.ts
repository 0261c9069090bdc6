import type { Observations } from '../../protocol/result/evidence.ts';
import { clashOfUnits } from '../../protocol/result/printed-units.ts';
import type { OutputMetric } from '../../protocol/spec/workloads/command/metric.ts';
import { valuesAtPath } from '../../util/dotted-path.ts';
import { converted, type Figure, figureOf } from './figures.ts';
import { matchesIn } from './patterns.ts';

type Place = Pick<OutputMetric, 'json' | 'pattern'>;

/** One document, or else one on each of some lines, as a log has them. */
function documentsIn(text: string): unknown[] {
  try {
    return [JSON.parse(text)];
  } catch (error) {
    const documents = (text.match(/^[{[].*[}\]]/gm) ?? []).flatMap((line): unknown[] => {
      try {
        return [JSON.parse(line)];
      } catch {
        return [];
      }
    });
    if (documents.length > 0) return documents;
    throw new Error(`it is not JSON (${(error as SyntaxError).message})`);
  }
}

/** The figures of each text. */
function figuresIn({ json, pattern = '' }: Place, texts: string[]): Figure[][] {
  if (json === undefined)
    return matchesIn(pattern, texts).map((matches) => matches.map((each) => figureOf(...each)));
  return texts.map((text) =>
    documentsIn(text).flatMap((each) => valuesAtPath(each, json).map((found) => figureOf(found))),
  );
}

function valueIn({ unit, scale }: OutputMetric, figure: Figure): number {
  return (unit === undefined ? figure.amount : converted(figure, unit)) * scale;
}

/** The values of each text; none if any text is at fault, which `readMetric` tells in the end. */
export function glimpse(metric: OutputMetric, texts: string[]): number[][] {
  try {
    return figuresIn(metric, texts).map((figures) => figures.map((each) => valueIn(metric, each)));
  } catch {
    return [];
  }
}

/** Reads a metric's values from a text. Throws if there are none, rather than give 0. */
export function readMetric(metric: OutputMetric, text: string): Observations {
  const { json, pattern, better, unit } = metric;
  const [figures = []] = figuresIn(metric, [text]);
  if (figures.length === 0) throw new Error(`it has nothing at ${json ?? `/${pattern}/`}`);
  const units = unit === undefined ? [...new Set(figures.map((each) => each.unit))] : [];
  for (const [at, one] of units.entries()) {
    for (const other of units.slice(at + 1)) {
      const clash = clashOfUnits(one, other);
      if (clash) throw new Error(clash);
    }
  }
  // Values that one program prints in a row, such as iperf3's intervals, are a time series.
  const values = figures.map((each) => valueIn(metric, each));
  return { values, better, correlated: true, printedIn: units[0] };
}

/** The time that the text gives for each of `count` values, in seconds since its step began. */
export function readTimesSec(
  { json, seriesAt }: OutputMetric,
  text: string,
  count: number,
): number[] {
  const [times = []] = figuresIn(json === undefined ? { pattern: seriesAt } : { json: seriesAt }, [
    text,
  ]);
  if (times.length !== count)
    throw new Error(`seriesAt finds ${times.length} times for ${count} values`);
  return times.map((each) => converted(each, 's'));
}
