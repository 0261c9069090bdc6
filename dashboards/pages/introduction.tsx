import type { VNode } from 'preact';
import { ActionButton } from '../ui/action-button.tsx';
import { runPreset } from './presets.tsx';

const SLICE_PX = 60;
const SLICES = 8;
const VMS = 3;
const LEFT_PX = 44;
const STEP_PX = 3.2;
/** Slow start doubles each burst. */
const BURSTS = [2, 4, 8];

type SketchProps = { title: string; text: string; offloaded?: boolean };

function Sketch({ title, text, offloaded }: SketchProps): VNode {
  const sliceLeft = (slice: number): number => LEFT_PX + slice * SLICE_PX;
  const packets = BURSTS.flatMap((count, round) => {
    const left = offloaded
      ? sliceLeft(1) + count * STEP_PX + round * 5 - 4
      : sliceLeft(round * VMS + 1) + 2;
    return Array.from({ length: count }, (_, index) => left + index * STEP_PX);
  });
  const endPx = Math.max(...packets);
  return (
    <figure class="sketch">
      <figcaption>
        <b>{title}</b> {text}
      </figcaption>
      <svg viewBox="0 0 526 62" aria-hidden="true">
        <text y="15">Core</text>
        <text y="53">Wire</text>
        {Array.from({ length: SLICES }, (_, slice) => (
          <g key={slice} class={slice % VMS === 0 ? 'own' : 'other'}>
            <rect x={sliceLeft(slice)} width={SLICE_PX - 1.5} height="22" rx="2" />
            <text x={sliceLeft(slice + 0.5)} y="15" text-anchor="middle">
              {slice % VMS === 0 ? 'your VM' : `VM ${(slice % VMS) + 1}`}
            </text>
          </g>
        ))}
        <path d={`M${LEFT_PX} 58H${sliceLeft(SLICES)}`} stroke="var(--line-strong)" />
        <path
          d={packets.map((x) => `M${x} 38v20`).join('')}
          stroke="var(--data)"
          stroke-width="2"
        />
        {offloaded ? (
          <text x={endPx + 10} y="53">
            the same data, sent while your VM is off the core
          </text>
        ) : (
          [0, 1].map((round) => (
            <g key={round} class="wait">
              <path
                d={
                  `M${sliceLeft(round * VMS + 1) + 8 + round * 7} 54` +
                  `H${sliceLeft((round + 1) * VMS) + 4}V26m-3 4 3-4 3 4`
                }
              />
              <text x={sliceLeft(round * VMS + 2) + 12} y="49" text-anchor="middle">
                ACKs wait
              </text>
            </g>
          ))
        )}
      </svg>
    </figure>
  );
}

export function Introduction(): VNode {
  return (
    <header class="introduction">
      <div>
        <h1>What a shared core does to TCP</h1>
        <p class="lead">
          A VM that waits for its core cannot hear ACKs, so every round trip lasts a whole round of
          the scheduler. With vFlood the VM hands its data to the host at once, and the host, which
          is there between turns, runs congestion control for it.
        </p>
        <div class="tools">
          <ActionButton
            text="Run the Olio benchmark"
            primary
            action={(): Promise<void> => runPreset('olio')}
          />
          <span class="muted">A web site under load, drawn live; about 10 minutes.</span>
        </div>
        <div class="tools">
          <ActionButton
            text="See it on real packets"
            action={(): Promise<void> => runPreset('flow-inspector', 'flows')}
          />
          <span class="muted">A few traced transfers; it takes seconds.</span>
        </div>
      </div>
      <div class="card">
        <Sketch title="Vanilla" text="One burst for each turn on the core." />
        <Sketch title="vFlood" text="The host answers each ACK as it comes." offloaded />
        <p class="note">A sketch, not a measurement.</p>
      </div>
    </header>
  );
}
