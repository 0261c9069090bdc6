import { formatNumber } from '../../analysis/wording/format.ts';
import type { Incident } from '../../protocol/result/evidence.ts';
import type { Look, SeriesSymbol } from '../model/series.ts';
import { type Drawing, drawnPanels } from './plot.ts';

type KeySymbol = SeriesSymbol | 'times';

/** An entry of a legend: a series' symbol, or a patch of colour. */
export type Key = Omit<Look, 'symbol'> & { symbol?: KeySymbol };

export interface FigureContent {
  title: string;
  legend: Key[];
  incidents?: Incident[];
  columns: { heading?: string; draw: Drawing }[];
}

/** Within a square of 12 about the origin. */
export const KEY_SHAPES: Record<KeySymbol | 'patch', string> = {
  circle: 'M-4.5 0a4.5 4.5 0 1 0 9 0a4.5 4.5 0 1 0-9 0',
  square: 'M-4-4h8v8h-8z',
  triangle: 'M0-5 5.5 4.5h-11z',
  diamond2: 'M0-5.5 5.5 0 0 5.5-5.5 0z',
  star: 'M0-5.5 1.4-1.4h4.3L2.2 1.2l1.3 4.1L0 2.8l-3.5 2.5 1.3-4.1-3.5-2.6h4.3z',
  times: 'M-5-4l1-1 4 4 4-4 1 1-4 4 4 4-1 1-4-4-4 4-1-1 4-4z',
  patch: 'M-6-3h12v6h-12z',
};

const COLUMN_WIDTH = 560;
const PADDING = 12;
const LINE_HEIGHT = 20;

function add(
  parent: Element,
  tag: string,
  attributes: Record<string, string | number>,
  text?: string,
): SVGElement {
  const element = document.createElementNS('http://www.w3.org/2000/svg', tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  if (text) element.textContent = text;
  return parent.appendChild(element);
}

/** Returns the y below the legend. */
function addLegend(svg: SVGElement, legend: Key[], width: number): number {
  let [x, y] = [PADDING, PADDING + 6];
  for (const { label, colour, symbol } of legend) {
    const text = add(svg, 'text', {}, label) as SVGTextElement;
    const keyWidth = text.getComputedTextLength() + 36;
    if (x > PADDING && x + keyWidth > width) [x, y] = [PADDING, y + LINE_HEIGHT];
    text.setAttribute('transform', `translate(${x + 18} ${y + 4})`);
    add(svg, 'path', {
      d: KEY_SHAPES[symbol ?? 'patch'],
      fill: colour,
      transform: `translate(${x + 6} ${y})`,
    });
    x += keyWidth;
  }
  return legend.length > 0 ? y + LINE_HEIGHT / 2 : PADDING;
}

/** Returns the y below the column. */
function addColumn(
  svg: SVGElement,
  { heading, draw }: FigureContent['columns'][number],
  x: number,
  top: number,
): number {
  let y = top;
  if (heading) {
    add(svg, 'text', { x, y: y + LINE_HEIGHT, 'font-weight': 600, 'font-size': 14 }, heading);
    y += LINE_HEIGHT + 8;
  }
  for (const drawn of drawnPanels(draw, COLUMN_WIDTH)) {
    const group = add(svg, 'g', { transform: `translate(${x} ${y})`, 'text-anchor': 'middle' });
    group.append(...[...drawn.children].filter((child) => child.tagName !== 'style'));
    y += drawn.height.baseVal.value;
  }
  return y;
}

/** Drawing programs and LaTeX know no CSS variables, so each becomes its plain colour. */
function resolveColours(svg: SVGElement): void {
  for (const paint of ['fill', 'stroke']) {
    const painted = [svg, ...svg.querySelectorAll(`[${paint}^="var("], [${paint}="currentColor"]`)];
    const colours = painted.map((element) => getComputedStyle(element).getPropertyValue(paint));
    for (const [index, element] of painted.entries())
      element.setAttribute(paint, colours[index] ?? 'none');
  }
}

/** The figure as a file: on white, at a fixed width and with its legend, whatever the screen. */
export function svgFile({ title, legend, columns, incidents = [] }: FigureContent): string {
  const stage = document.body.appendChild(document.createElement('div'));
  stage.className = 'paper';
  try {
    const width = columns.length * (COLUMN_WIDTH + PADDING) + PADDING;
    const svg = add(stage, 'svg', {
      fill: 'currentColor',
      'font-family': 'Helvetica, Arial, sans-serif',
      'font-size': 12,
    });
    add(svg, 'title', {}, title);
    add(svg, 'rect', { width: '100%', height: '100%', fill: 'white' });
    const top = addLegend(svg, legend, width);
    let y = Math.max(
      ...columns.map((column, at) =>
        addColumn(svg, column, PADDING + at * (COLUMN_WIDTH + PADDING), top),
      ),
    );
    for (const [index, { atSec, text }] of incidents.entries()) {
      y += LINE_HEIGHT;
      add(svg, 'text', { x: PADDING, y }, `${index + 1}. ${formatNumber(atSec)} s: ${text}`);
    }
    const size = { width, height: y + PADDING, viewBox: `0 0 ${width} ${y + PADDING}` };
    for (const [name, value] of Object.entries(size)) svg.setAttribute(name, String(value));
    resolveColours(svg);
    return new XMLSerializer().serializeToString(svg);
  } finally {
    stage.remove();
  }
}
