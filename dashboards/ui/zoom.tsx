import type { ComponentChildren, TargetedMouseEvent, TargetedPointerEvent, VNode } from 'preact';
import { useRef, useState } from 'preact/hooks';
import { allowed, panned, type Span, scaled, stretched, type ZoomLimits } from '../model/zoom.ts';
import { Button } from './controls.tsx';
import { setQuery } from './route.ts';

export const ZOOM_PARAMS = ['from', 'to'];
const LEAST_DRAG_PX = 6;
const PAN_SHARE = 0.25;

export interface Zoom {
  view: Span;
  /** Undefined shows the whole again. */
  show(view: Span | undefined): void;
}

/** The zoom that the URL's query holds, in milliseconds. */
export function zoomOf(query: URLSearchParams, limits: ZoomLimits): Zoom {
  const [fromMs = 0, toMs = 0] = ZOOM_PARAMS.map((param) => Number(query.get(param) ?? Number.NaN));
  return {
    view: allowed({ fromMs, toMs }, limits),
    show(asked: Span | undefined): void {
      const view = asked && allowed(asked, limits);
      // The whole is not written down, so that it can grow with a run.
      const kept = view === limits.whole ? undefined : view;
      setQuery({ from: kept?.fromMs.toFixed(3), to: kept?.toMs.toFixed(3) });
    },
  };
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

/** Where the time axis nearest to the pointer lies on the screen. A drawing may have several. */
function axisAt({ currentTarget, clientX }: TargetedMouseEvent<HTMLElement>): DOMRect | undefined {
  const distancePx = ({ left, right }: DOMRect): number =>
    Math.max(left - clientX, clientX - right);
  return [...currentTarget.querySelectorAll('.zoom-frame')]
    .map((frame) => frame.getBoundingClientRect())
    .sort((a, b) => distancePx(a) - distancePx(b))[0];
}

function shareOf({ left, width }: DOMRect, clientX: number): number {
  return (clientX - left) / width;
}

/** One pointer marks a range, and two pinch. */
interface Gesture {
  axis: DOMRect;
  startView: Span;
  /** By pointer, where it began and where it is, as shares of the axis. */
  pointers: Map<number, { start: number; now: number }>;
}

function rangeOf({ pointers, axis }: Gesture): [number, number] | undefined {
  const [only] = pointers.values();
  if (!only || pointers.size > 1) return undefined;
  const [from = 0, to = 0] = [only.start, only.now]
    .map((share) => Math.min(1, Math.max(0, share)))
    .sort((a, b) => a - b);
  return (to - from) * axis.width >= LEAST_DRAG_PX ? [from, to] : undefined;
}

/**
 * Zooms by dragging over a range, by Ctrl and the wheel, by a pinch, or by the keyboard. Its
 * drawing needs a `zoomFrame`.
 */
export function ZoomArea({ view, show, label, children }: ZoomAreaProps): VNode {
  const gesture = useRef<Gesture | undefined>(undefined);
  const [brush, setBrush] = useState<{ left: string; width: string }>();
  const end = (): void => {
    gesture.current = undefined;
    setBrush(undefined);
  };
  const press = (event: TargetedPointerEvent<HTMLElement>): void => {
    const axis = axisAt(event);
    if (event.button !== 0 || !axis) return;
    if (event.isPrimary) gesture.current = { axis, startView: view, pointers: new Map() };
    if (!gesture.current) return;
    const share = shareOf(gesture.current.axis, event.clientX);
    gesture.current.pointers.set(event.pointerId, { start: share, now: share });
  };
  const move = (event: TargetedPointerEvent<HTMLElement>): void => {
    const pointer = gesture.current?.pointers.get(event.pointerId);
    if (!gesture.current || !pointer) return;
    const { axis, startView, pointers } = gesture.current;
    // The drawing under the pointers is replaced as it zooms.
    for (const id of pointers.keys()) event.currentTarget.setPointerCapture(id);
    pointer.now = shareOf(axis, event.clientX);
    const [first, second] = pointers.values();
    if (first && second)
      show(stretched(startView, [first.start, second.start], [first.now, second.now]));
    const range = rangeOf(gesture.current);
    const leftPx = axis.left - event.currentTarget.getBoundingClientRect().left;
    setBrush(
      range && {
        left: `${leftPx + range[0] * axis.width}px`,
        width: `${(range[1] - range[0]) * axis.width}px`,
      },
    );
  };
  return (
    <div
      class="zoom-area"
      role="application"
      aria-label={`${label}. Plus and minus zoom, the arrow keys move, 0 resets.`}
      // biome-ignore lint/a11y/noNoninteractiveTabindex: it takes keys
      tabIndex={0}
      // Plot keeps a press to itself while it shows a tip.
      onPointerDownCapture={press}
      onPointerMove={move}
      onPointerCancel={end}
      onPointerUp={(): void => {
        const [from, to] = (gesture.current && rangeOf(gesture.current)) ?? [0, 0];
        if (to > from) show(scaled(panned(view, from), to - from, 0));
        end();
      }}
      onDblClick={(): void => show(undefined)}
      onWheel={(event): void => {
        const axis = axisAt(event);
        if (!axis) return;
        const factor = 2 ** Math.max(-0.5, Math.min(0.5, event.deltaY / 60));
        if (event.ctrlKey || event.metaKey)
          show(scaled(view, factor, shareOf(axis, event.clientX)));
        else if (Math.abs(event.deltaX) > Math.abs(event.deltaY))
          show(panned(view, event.deltaX / axis.width));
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
      {brush && <div class="brush" style={brush} />}
    </div>
  );
}
