import type { ComponentChildren, VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { fileStem, formatNumber } from '../../analysis/wording/format.ts';
import type { Incident } from '../../protocol/result/evidence.ts';
import { Button } from '../ui/controls.tsx';
import { Section } from '../ui/layout.tsx';
import { saveFile } from '../ui/save-file.ts';
import { type Zoom, ZoomArea, ZoomButtons } from '../ui/zoom.tsx';
import { type Drawing, drawnPanels } from './plot.ts';
import { type FigureContent, KEY_SHAPES, type Key, svgFile } from './svg-file.ts';

export function KeyLabel({ label, colour, symbol }: Key): VNode {
  return (
    <span class="key">
      <svg width="12" height="12" viewBox="-6 -6 12 12" aria-hidden="true">
        <path d={KEY_SHAPES[symbol ?? 'patch']} fill={colour} />
      </svg>
      {label}
    </span>
  );
}

export function Legend({ keys }: { keys: Key[] }): VNode {
  return (
    <div class="legend">
      {keys.map((key) => (
        <KeyLabel key={key.label} {...key} />
      ))}
    </div>
  );
}

export function IncidentList({ incidents }: { incidents: Incident[] }): VNode | null {
  if (incidents.length === 0) return null;
  return (
    <ol class="incidents" aria-label="Timed events and faults">
      {incidents.map(({ atSec, kind, text }) => (
        <li key={`${atSec}${text}`} class={kind}>
          <time>{formatNumber(atSec)} s</time> {text}
        </li>
      ))}
    </ol>
  );
}

/** Keeps a drawing as wide as the room that it has. */
export function Canvas({ label, draw }: { label: string; draw: Drawing }): VNode {
  const holder = useRef<HTMLDivElement>(null);
  const [observedWidth, setObservedWidth] = useState<number>();
  useLayoutEffect(() => {
    const observer = new ResizeObserver(() => setObservedWidth(holder.current?.clientWidth));
    if (holder.current) observer.observe(holder.current);
    return (): void => observer.disconnect();
  }, []);
  useLayoutEffect(() => {
    if (observedWidth) holder.current?.replaceChildren(...drawnPanels(draw, observedWidth));
  }, [draw, observedWidth]);
  return <div class="canvas" role="img" aria-label={label} ref={holder} />;
}

export function SvgButton({ content }: { content: FigureContent }): VNode {
  return (
    <Button
      text="↓ SVG"
      class="quiet"
      aria-label={`Download “${content.title}” as SVG`}
      onClick={(): void =>
        saveFile(`${fileStem(content.title)}.svg`, 'image/svg+xml', svgFile(content))
      }
    />
  );
}

interface FigureProps extends Omit<FigureContent, 'columns'> {
  draw: Drawing;
  note?: ComponentChildren;
  tools?: ComponentChildren;
  /** For a drawing over time. */
  zoom?: Zoom;
  /** Stands between the title and the drawing. */
  children?: ComponentChildren;
}

export function Figure({ draw, note, tools, zoom, children, ...content }: FigureProps): VNode {
  const canvas = <Canvas label={`Chart: ${content.title}`} draw={draw} />;
  const allTools = (
    <>
      {tools}
      {zoom && <ZoomButtons {...zoom} />}
      <SvgButton content={{ ...content, columns: [{ draw }] }} />
    </>
  );
  return (
    <Section title={content.title} note={note} tools={allTools}>
      {children}
      <div class="card">
        <Legend keys={content.legend} />
        {zoom ? (
          <ZoomArea {...zoom} label={content.title}>
            {canvas}
          </ZoomArea>
        ) : (
          canvas
        )}
        <IncidentList incidents={content.incidents ?? []} />
      </div>
    </Section>
  );
}
