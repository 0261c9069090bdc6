import type { VNode } from 'preact';
import { withoutRepeats } from '../../analysis/verdict/grading.ts';
import { plural } from '../../analysis/wording/format.ts';
import { pointLabel } from '../../analysis/wording/labels.ts';
import type { Result, Run } from '../../protocol/result/result.ts';
import { href } from '../ui/route.ts';
import { Message } from '../ui/states.tsx';

const MOST_REASONS = 8;
const MOST_UNFOLDED = 2;

/** Further reasons are on the run's own page. */
export function briefReasons({ fidelity }: Run): string {
  const [first = '', ...rest] = fidelity?.reasons ?? [];
  return rest.length > 0 ? `${first} (${plural(rest.length, 'more reason')})` : first;
}

/** What shaped the figures, or was not carried, though the runs kept to their model. */
export function NotesNotice({ result: { spec, points } }: { result: Result }): VNode {
  const notes = points.flatMap((point) =>
    (point.fidelity.notes ?? []).map((note): [string, string] => [
      points.length > 1 ? pointLabel(spec, point) : '',
      note,
    ]),
  );
  return <Message tone="info" title="Notes" text={withoutRepeats(notes).slice(0, MOST_REASONS)} />;
}

/** Says so when some runs deserve less trust, and why. */
export function FidelityNotice({ result }: { result: Result }): VNode | null {
  const runs = result.points.flatMap((point) => point.runs.map((run) => ({ point, run })));
  const [invalid = [], degraded = []] = ['invalid', 'degraded'].map((verdict) =>
    runs.filter(({ run }) => run.fidelity?.verdict === verdict),
  );
  const doubted = [...invalid, ...degraded];
  if (doubted.length === 0) return null;
  const counts = [
    invalid.length > 0 && `${plural(invalid.length, 'invalid run')} left out of every comparison`,
    degraded.length > 0 && `${plural(degraded.length, 'degraded run')} counted`,
  ];
  return (
    <details
      class={`notice ${invalid.length > 0 ? 'bad' : 'warn'}`}
      open={invalid.length > 0 && doubted.length <= MOST_UNFOLDED}
    >
      <summary>Fidelity: {counts.filter(Boolean).join('; ')}</summary>
      <ul>
        {doubted.slice(0, MOST_REASONS).map(({ point, run }) => (
          <li key={run.id}>
            <a href={href(['experiments', result.id, 'runs'], { run: run.id })}>
              {pointLabel(result.spec, point)}
            </a>{' '}
            ({run.fidelity?.verdict}): {briefReasons(run)}
          </li>
        ))}
        {doubted.length > MOST_REASONS && (
          <li>{doubted.length - MOST_REASONS} more are under Runs.</li>
        )}
      </ul>
    </details>
  );
}
