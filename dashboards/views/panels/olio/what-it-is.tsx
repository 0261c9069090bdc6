import type { VNode } from 'preact';
import { plural } from '../../../../analysis/wording/format.ts';
import { isUnshared } from '../../../../protocol/spec/comparisons.ts';
import { withParams } from '../../../../protocol/spec/resolve-spec.ts';
import { offloadOf } from '../../../model/series.ts';
import type { PanelProps } from '../../over-time.tsx';

/** For a reader who has heard neither of Olio nor of the configurations. */
export function WhatOlioIs({ result: { spec }, series }: PanelProps): VNode {
  const points = series.map(({ point }) => point);
  const [users, ...others] = new Set(
    points.map(({ params }) => withParams(spec, params).workload.users),
  );
  const isKnown = typeof users === 'number' && others.length === 0;
  const requests = points[0]?.metrics.requestsPerOp?.mean;
  const offloads = new Set(points.flatMap((point) => offloadOf(spec, point) ?? []));
  return (
    <div class="explanations">
      <p>
        <b>Olio</b> is a social calendar web site, built as a benchmark and visited here by{' '}
        {isKnown ? plural(users, 'simulated user') : 'simulated users'}. An <b>operation</b> is one
        thing that a user does, such as a search or a login, with all its HTTP requests
        {requests !== undefined && ` (${Math.round(requests)} on average)`}.
      </p>
      <p>
        {offloads.size > 1 && (
          <>
            <b>Vanilla</b> is plain TCP. With <b>vFlood</b> the host sends for a VM that waits for
            its core, and with <b>vSnoop</b> it acknowledges for it.{' '}
          </>
        )}
        {points.some(isUnshared) && (
          <>
            <b>Unshared</b> is the same site when no VM has to wait.
          </>
        )}
      </p>
    </div>
  );
}
