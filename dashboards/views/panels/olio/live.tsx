import type { VNode } from 'preact';
import { formatDuration } from '../../../../analysis/wording/format.ts';
import { pointLabel } from '../../../../analysis/wording/labels.ts';
import type { Result } from '../../../../protocol/result/result.ts';
import { KeyLabel } from '../../../charts/figure.tsx';
import { LIVE_MEAN_SEC, liveRates } from '../../../model/olio/rates.ts';
import { lookOf } from '../../../model/series.ts';
import { ProgressBar } from '../../../ui/badges.tsx';

const MOST_RUNS = 4;

type NowProps = { rate?: number; name: VNode | string; text: string };

function Now({ rate, name, text }: NowProps): VNode {
  return (
    <div class="now">
      <div>
        <p class="figure">
          {rate?.toFixed(1) ?? '–'} <small>ops/s</small>
        </p>
        <p class="muted">
          {rate === undefined ? 'no load yet' : `mean of up to ${LIVE_MEAN_SEC} s`}
        </p>
      </div>
      <div>
        <p class="name">{name}</p>
        <p class="muted">{text}</p>
      </div>
    </div>
  );
}

export function OlioLive({ result, detail }: { result: Result; detail: string }): VNode {
  const { spec, points, progress } = result;
  const running = points.flatMap((point) =>
    point.runs.filter(({ state }) => state === 'running').map((run) => ({ point, run })),
  );
  return (
    <section class="live card" aria-label="Running now">
      <div class="runs">
        {running.slice(0, MOST_RUNS).map(({ point, run }) => (
          <Now
            key={run.id}
            rate={liveRates(spec, point, run).at(-1)?.value}
            name={<KeyLabel {...lookOf(spec, point)} label={pointLabel(spec, point)} />}
            text={`repetition ${run.repetition + 1} of ${point.runs.length}`}
          />
        ))}
        {running.length === 0 && <Now name="Between runs" text="the next waits for agents" />}
      </div>
      {progress.remainingSec !== null && (
        <div class="left">
          <p class="name">about {formatDuration(progress.remainingSec)}</p>
          <p class="muted">left in all</p>
        </div>
      )}
      <ProgressBar progress={{ ...progress, remainingSec: null }} detail={detail} />
    </section>
  );
}
