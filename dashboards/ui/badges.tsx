import type { VNode } from 'preact';
import {
  formatDuration,
  formatInterval,
  formatRatio,
  formatSettling,
  plural,
} from '../../analysis/wording/format.ts';
import { hasInterval, outcomeText, WORSE_OR_BETTER } from '../../analysis/wording/outcome.ts';
import type { Finding } from '../../protocol/result/finding.ts';
import type { Fidelity, Gain, Progress, State } from '../../protocol/result/result.ts';

type Status =
  | State
  | Fidelity['verdict']
  | Finding['agreement']
  | 'idle'
  | 'busy'
  | 'silent'
  | 'passed'
  | 'held'
  | 'unmet';

/** Each tone has a shape as well as a colour. */
const TONES: Record<Status, string> = {
  queued: 'waiting',
  running: 'active',
  completed: 'good',
  failed: 'bad',
  cancelled: 'stopped',
  good: 'good',
  degraded: 'warn',
  invalid: 'bad',
  idle: 'good',
  busy: 'active',
  silent: 'warn',
  passed: 'good',
  held: 'good',
  unmet: 'bad',
  agrees: 'good',
  differs: 'warn',
  unclear: 'stopped',
};

export function Badge({ status }: { status: Status }): VNode {
  return <span class={`badge ${TONES[status]}`}>{status}</span>;
}

export function GainText({ gain, isCost = false }: { gain: Gain; isCost?: boolean }): VNode {
  const tone = gain.ratio > 1 !== isCost ? 'better' : 'worse';
  return (
    <span class={`gain ${gain.distinguishable ? tone : 'unclear'}`}>
      <b>{formatRatio(gain.ratio)}×</b>{' '}
      {hasInterval(gain) && <small>{formatInterval(gain.ci95, formatRatio)}</small>}{' '}
      <small>{outcomeText(gain, isCost ? WORSE_OR_BETTER : undefined)}</small>
    </span>
  );
}

export function ProgressBar({ progress, detail }: { progress: Progress; detail?: string }): VNode {
  const { fraction, runsFinished, runsTotal, remainingSec, settling } = progress;
  return (
    <div class="progress">
      <progress value={fraction} aria-label="Progress" />
      <span>
        {runsFinished} of {plural(runsTotal, 'run')}
        {settling && ` · ${formatSettling(settling)}`}
        {detail && ` · ${detail}`}
      </span>
      {remainingSec !== null && !progress.waiting && (
        <span>about {formatDuration(remainingSec)} left</span>
      )}
    </div>
  );
}
