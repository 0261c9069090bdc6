import type { ComponentChildren, TargetedMouseEvent, VNode } from 'preact';
import { useState } from 'preact/hooks';
import { LEFT_MARGIN } from '../charts/plot.ts';
import { Button } from '../ui/controls.tsx';
import { RIGHT_MARGIN } from './flow-panels.ts';
import type { Span } from './flow-story.ts';

/** A trace's times are whole microseconds. */
const NARROWEST_MS = 0.02;
const LEAST_DRAG_PX = 6;
const PAN_SHARE = 0.25;

export interface Zoom {
  view: Span;
  /** Undefined shows the whole transfer again. */
  show(view: Span | undefined): void;
}

/** A factor below 1 zooms in. What lies at `anchor`, a share of the width, stays in place. */
function scaled({ fromMs, toMs }: Span, factor: number, anchor = 0.5): Span {
  const widthMs = Math.max(NARROWEST_MS, (toMs - fromMs) * factor);
  const from = fromMs + (toMs - fromMs - widthMs) * anchor;
  return { fromMs: from, toMs: from + widthMs };
}

function panned({ fromMs, toMs }: Span, share: number): Span {
  const byMs = (toMs - fromMs) * share;
  return { fromMs: fromMs + byMs, toMs: toMs + byMs };
}

type Move = { keys: string[]; sign: string; name: string; move(view: Span): Span | undefined };

const MOVES: Move[] = [
  { keys: ['ArrowLeft'], sign: '‹', name: 'Earlier', move: (view) => panned(view, -PAN_SHARE) },
  { keys: ['-'], sign: '−', name: 'Zoom out', move: (view) => scaled(view, 2) },
  { keys: ['+', '='], sign: '+', name: 'Zoom in', move: (view) => scaled(view, 0.5) },
  { keys: ['ArrowRight'], sign: '›', name: 'Later', move: (view) => panned(view, PAN_SHARE) },
  { keys: ['0'], sign: 'Reset', name: 'Reset the zoom', move: () => undefined },
];

export function ZoomButtons({ view, show }: Zoom): VNode {
  return (
    <fieldset class="segments" aria-label="Zoom">
      {MOVES.map(({ sign, name, move }) => (
        <Button
          text={sign}
          key={name}
          aria-label={name}
          title={name}
          onClick={(): void => show(move(view))}
        />
      ))}
    </fieldset>
  );
}

type ZoomAreaProps = Zoom & { label: string; children: ComponentChildren };

/** Zooms by dragging over a range, by Ctrl and the wheel, by a pinch, or by the keyboard. */
export function ZoomArea({ view, show, label, children }: ZoomAreaProps): VNode {
  const [drag, setDrag] = useState<{ fromPx: number; toPx: number }>();
  const locate = (event: TargetedMouseEvent<HTMLElement>): { px: number; innerPx: number } => {
    const { left, width } = event.currentTarget.getBoundingClientRect();
    const innerPx = width - LEFT_MARGIN - RIGHT_MARGIN;
    return { px: Math.min(innerPx, Math.max(0, event.clientX - left - LEFT_MARGIN)), innerPx };
  };
  const leftPx = drag ? Math.min(drag.fromPx, drag.toPx) : 0;
  const widthPx = drag ? Math.abs(drag.toPx - drag.fromPx) : 0;
  return (
    <div
      class="zoom-area"
      role="application"
      aria-label={`${label}. Plus and minus zoom, the arrow keys move, 0 resets.`}
      // biome-ignore lint/a11y/noNoninteractiveTabindex: it takes keys
      tabIndex={0}
      onPointerDown={(event): void => {
        if (event.button === 0) setDrag({ fromPx: locate(event).px, toPx: locate(event).px });
      }}
      onPointerMove={(event): void => {
        if (!drag) return;
        event.currentTarget.setPointerCapture(event.pointerId);
        setDrag({ ...drag, toPx: locate(event).px });
      }}
      onPointerCancel={(): void => setDrag(undefined)}
      onPointerUp={(event): void => {
        const { innerPx } = locate(event);
        if (widthPx >= LEAST_DRAG_PX)
          show(scaled(panned(view, leftPx / innerPx), widthPx / innerPx, 0));
        setDrag(undefined);
      }}
      onDblClick={(): void => show(undefined)}
      onWheel={(event): void => {
        const { px, innerPx } = locate(event);
        if (event.ctrlKey || event.metaKey)
          show(scaled(view, 2 ** Math.max(-0.5, Math.min(0.5, event.deltaY / 60)), px / innerPx));
        else if (Math.abs(event.deltaX) > Math.abs(event.deltaY))
          show(panned(view, event.deltaX / innerPx));
        else return;
        event.preventDefault();
      }}
      onKeyDown={(event): void => {
        const asked = MOVES.find(({ keys }) => keys.includes(event.key));
        if (!asked || event.ctrlKey || event.metaKey || event.altKey) return;
        event.preventDefault();
        show(asked.move(view));
      }}
    >
      {children}
      {widthPx >= LEAST_DRAG_PX && (
        <div class="brush" style={{ left: `${LEFT_MARGIN + leftPx}px`, width: `${widthPx}px` }} />
      )}
    </div>
  );
}
