import type { Settling, Waiting } from '../../protocol/result/result.ts';

const SIGNIFICANT = new Intl.NumberFormat('en-US', { maximumSignificantDigits: 3 });
const WHOLE = new Intl.NumberFormat('en-US', { maximumFractionDigits: 0 });
const MOMENT = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium', timeStyle: 'short' });

/** Three significant digits, but never fewer than the whole part has. */
export function formatNumber(value: number | undefined): string {
  if (value === undefined || !Number.isFinite(value)) return '–';
  return (Math.abs(value) >= 1000 ? WHOLE : SIGNIFICANT).format(value);
}

export function formatRatio(ratio: number): string {
  if (ratio < 0.005) return SIGNIFICANT.format(ratio);
  return ratio.toFixed(ratio < 10 ? 2 : 1);
}

export function formatInterval(
  [low, high]: [number, number],
  format: (value: number) => string = formatNumber,
): string {
  return `${format(low)}–${format(high)}`;
}

export function formatDuration(seconds: number): string {
  const whole = Math.max(1, Math.round(seconds));
  if (whole < 90) return `${whole} s`;
  const minutes = Math.round(whole / 60);
  return minutes < 90 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

export function formatElapsed({
  startedAt,
  finishedAt,
}: {
  startedAt?: string;
  finishedAt?: string;
}): string {
  return startedAt && finishedAt
    ? formatDuration((Date.parse(finishedAt) - Date.parse(startedAt)) / 1000)
    : '–';
}

export function formatMoment(isoTime: string): string {
  return MOMENT.format(new Date(isoTime));
}

export function formatBytes(bytes: number): string {
  const units = ['B', 'KB', 'MB', 'GB'];
  const power = Math.min(units.length - 1, Math.floor(Math.log10(Math.max(1, bytes)) / 3));
  return `${formatNumber(bytes / 1000 ** power)} ${units[power]}`;
}

export function plural(count: number, noun: string): string {
  return `${WHOLE.format(count)} ${noun}${count === 1 ? '' : 's'}`;
}

/** The size of an experiment that has not run yet, such as "6 to 40 transfer runs". */
export function formatRuns(
  { runs, mostRuns }: { runs: number; mostRuns?: number },
  noun = 'run',
): string {
  return mostRuns ? `${runs} to ${plural(mostRuns, noun)}` : plural(runs, noun);
}

export function formatSettling({ rounds, atMost, figures, settled }: Settling): string {
  const state = figures > 0 ? `, ${settled} of ${figures} settled` : '';
  return `${rounds} rounds (at most ${atMost})${state}`;
}

/** "agent b", "agents a, b", or just "agents" if it is not known which. */
export function formatAgents(names: string[]): string {
  return `${names.length === 1 ? 'agent' : 'agents'} ${names.join(', ')}`.trim();
}

export function formatWaiting({ agents, reason, until }: Waiting): string {
  const end = until ? ` until ${formatMoment(until)}` : '';
  return `waiting for ${formatAgents(agents)}${end}: ${reason}`;
}

/** A value of a spec, on one line. */
export function formatValue(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(formatValue).join(', ')}]`;
  if (typeof value !== 'object' || value === null) return String(value);
  const fields = Object.entries(value).map(([key, inner]) => `${key}: ${formatValue(inner)}`);
  return `{${fields.join(', ')}}`;
}

/** A user's text, made safe as part of a file's name. */
export function fileStem(text: string): string {
  const words = text.toLowerCase().match(/[a-z0-9]+/g) ?? ['experiment'];
  return words.join('-').slice(0, 80);
}
