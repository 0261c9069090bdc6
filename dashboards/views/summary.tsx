import type { VNode } from 'preact';
import { isFinished, type Result } from '../../protocol/result/result.ts';

/** A sentence gives its claim before a colon, and its figures after it. */
function Sentence({ text }: { text: string }): VNode {
  const claimEnd = text.indexOf(': ') + 1;
  return (
    <p>
      <b>{text.slice(0, claimEnd)}</b>
      {text.slice(claimEnd)}
    </p>
  );
}

export function Summary({ result }: { result: Result }): VNode | null {
  if (!result.summary || result.progress.runsFinished === 0) return null;
  const classes = `finding ${result.verdict === 'invalid' || result.asExpected === false ? 'bad' : ''}`;
  const sentences = result.summary.map((text) => <Sentence key={text} text={text} />);
  // It is rewritten after each run, and would push the live charts up and down.
  return isFinished(result.state) ? (
    <section class={classes} aria-label="Summary">
      {sentences}
    </section>
  ) : (
    <details class={classes}>
      <summary>Found so far</summary>
      {sentences}
    </details>
  );
}
