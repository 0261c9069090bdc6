import type { VNode } from 'preact';
import { hasInterval, outcomeOf, outcomeText } from '../../../../analysis/wording/outcome.ts';
import type { Gain } from '../../../../protocol/result/result.ts';

/** "+4.5" for 1.045. The paper gives its gains in per cent. */
function percentText(ratio: number): string {
  return `${ratio < 1 ? '−' : '+'}${Math.abs(100 * (ratio - 1)).toFixed(1)}`;
}

/** A gain as the change of its metric. One in a time is a fall. */
export function Change({ gain, isTime }: { gain: Gain; isTime?: boolean }): VNode {
  const changed = (ratio: number): number => (isTime ? 1 / ratio : ratio);
  const ends = gain.ci95.map(changed).sort((a, b) => a - b);
  return (
    <span class={`gain ${gain.distinguishable ? outcomeOf(gain) : 'unclear'}`}>
      <b>{percentText(changed(gain.ratio))} %</b>{' '}
      {hasInterval(gain) && <small>{ends.map(percentText).join(' to ')}</small>}{' '}
      {!gain.distinguishable && <small>{outcomeText({ ...gain, ratio: 1 })}</small>}
    </span>
  );
}
