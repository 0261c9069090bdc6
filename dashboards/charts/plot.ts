import * as Plot from '@observablehq/plot';
import type { Incident } from '../../protocol/result/evidence.ts';
import type { Look } from '../model/series.ts';

/** A figure at a width in pixels: one panel, or several that stand one below the other. */
export type Drawing = (width: number) => Plot.PlotOptions | Plot.PlotOptions[];

export const LEFT_MARGIN = 52;
export const MUTED = 'var(--muted)';
export const HINT = { fill: MUTED, fontSize: 11 };
export const TIP: Plot.TipOptions = {
  fill: 'var(--surface)',
  stroke: 'var(--line-strong)',
  fontSize: 12,
};

/** One panel in the shared style. Colours and symbols are used as given, not through a scale. */
function panel(options: Plot.PlotOptions): SVGSVGElement {
  const drawn = Plot.plot({
    className: 'plot',
    marginLeft: LEFT_MARGIN,
    marginRight: 16,
    marginTop: 28,
    marginBottom: 40,
    ...options,
    color: { type: 'identity' },
    symbol: { type: 'identity' },
    x: { labelAnchor: 'center', labelArrow: 'none', labelOffset: 36, tickSize: 4, ...options.x },
    y: {
      labelAnchor: 'top',
      labelArrow: 'none',
      tickSize: 0,
      tickPadding: 8,
      tickSpacing: 44,
      ...options.y,
    },
  }) as SVGSVGElement;
  // Plot gives its groups an aria-label, which is not allowed there. The whole figure has one.
  for (const group of drawn.querySelectorAll<SVGElement>('g[aria-label]')) {
    group.dataset.mark = group.getAttribute('aria-label') ?? '';
    group.removeAttribute('aria-label');
  }
  return drawn;
}

export function drawnPanels(draw: Drawing, width: number): SVGSVGElement[] {
  return [draw(width)].flat().map((options) => panel({ width, ...options }));
}

export function gridAndBase(ticks?: number[]): Plot.Markish {
  return [
    Plot.gridY({ stroke: 'var(--line)', strokeOpacity: 1, ticks, tickSpacing: 44 }),
    Plot.frame({ anchor: 'bottom', stroke: 'var(--line-strong)' }),
  ];
}

/** Shows nothing. It tells a `ZoomArea` where a time axis begins and ends. */
export function zoomFrame(): Plot.Markish {
  return Plot.frame({ stroke: 'none', className: 'zoom-frame' });
}

export function symbols<T>(data: T[], look: Look, options: Plot.DotOptions): Plot.Markish {
  return Plot.dot(data, {
    fill: look.colour,
    symbol: look.symbol,
    stroke: 'var(--surface)',
    strokeWidth: 1,
    r: 4,
    ...options,
  });
}

const incidentColour = ({ kind }: Incident): string =>
  kind === 'fault' ? 'var(--bad)' : 'var(--ink)';

export function incidentLines(
  incidents: Incident[],
  x: (incident: Incident) => number,
): Plot.Markish {
  return Plot.ruleX(incidents, {
    x,
    stroke: incidentColour,
    strokeDasharray: '3 3',
    strokeOpacity: 0.7,
    clip: true,
  });
}

/** The incidents' numbers, as in `IncidentList`. `dy` counts from the top of the frame. */
export function incidentNumbers(
  incidents: Incident[],
  x: (incident: Incident) => number,
  dy: number,
): Plot.Markish {
  const place = { x, frameAnchor: 'top', dy, clip: dy > 0 } as const;
  const type = {
    lineAnchor: 'middle',
    fill: 'var(--surface)',
    fontWeight: 600,
    fontSize: 10,
  } as const;
  return [
    Plot.dot(incidents, { ...place, r: 8, fill: incidentColour, title: 'text' }),
    Plot.text(incidents, { ...place, ...type, text: (_, index) => index + 1 }),
  ];
}
