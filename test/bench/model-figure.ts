import type { Pair } from './row.ts';

/* Each model's times against its real machine's, on logarithmic axes: a panel a model. */

const SIDE_PX = 200;
const MARGIN_PX = 48;
const COLUMNS = 3;
const [LEAST_MS, MOST_MS] = [0.1, 3000];
const TICKS_MS = [0.1, 1, 10, 100, 1000];
/** Okabe and Ito's colours, which readers with any colour vision can tell apart. */
const COLOURS = ['#0072b2', '#d55e00', '#009e73', '#cc79a7', '#e69f00'];

const along = (ms: number) => (SIDE_PX * Math.log(ms / LEAST_MS)) / Math.log(MOST_MS / LEAST_MS);
const x = (ms: number) => along(ms).toFixed(1);
const y = (ms: number) => (SIDE_PX - along(ms)).toFixed(1);
const text = (atX: unknown, atY: unknown, words: unknown, more = '') =>
  `<text x="${atX}" y="${atY}" ${more}>${words}</text>`;

function panel(model: string, pairs: Pair[], measures: string[]) {
  const band = [
    [LEAST_MS, LEAST_MS],
    [LEAST_MS, 2 * LEAST_MS],
    [MOST_MS / 2, MOST_MS],
    [MOST_MS, MOST_MS],
    [MOST_MS, MOST_MS / 2],
    [2 * LEAST_MS, LEAST_MS],
  ].map(([realMs, modelMs]) => `${x(realMs!)},${y(modelMs!)}`);
  return [
    text(0, -8, model, 'font-weight="bold" font-size="13"'),
    `<polygon points="${band.join(' ')}" fill="#eee"/>`,
    `<path d="M0 0V${SIDE_PX}H${SIDE_PX}M0 ${SIDE_PX}L${SIDE_PX} 0" fill="none" stroke="#999"/>`,
    ...TICKS_MS.map((ms) => text(x(ms), SIDE_PX + 14, ms, 'text-anchor="middle"')),
    ...TICKS_MS.map((ms) => text(-5, y(ms), ms, 'text-anchor="end" dy="4"')),
    ...pairs.map(({ measure, modelMs, realMs }) => {
      const colour = COLOURS[measures.indexOf(measure)];
      return `<circle cx="${x(realMs)}" cy="${y(modelMs)}" r="2.8" fill="${colour}" opacity="0.7"/>`;
    }),
  ];
}

export function modelFigure(pairs: Pair[]) {
  const models = [...new Set(pairs.map(({ model }) => model))].sort().reverse();
  const measures = [...new Set(pairs.map(({ measure }) => measure))];
  const stepPx = SIDE_PX + MARGIN_PX;
  const widthPx = COLUMNS * stepPx + MARGIN_PX / 2;
  const heightPx = Math.ceil(models.length / COLUMNS) * stepPx + MARGIN_PX;
  const panels = models.map((model, index) => {
    const [leftPx, topPx] = [index % COLUMNS, Math.floor(index / COLUMNS)].map((at) => at * stepPx);
    const own = pairs.filter((pair) => pair.model === model);
    const place = `translate(${leftPx! + MARGIN_PX} ${topPx! + 1.25 * MARGIN_PX})`;
    return `<g transform="${place}">${panel(model, own, measures).join('')}</g>`;
  });
  const legend = measures.map(
    (name, at) => `<tspan fill="${COLOURS[at]}" dx="12">● ${name}</tspan>`,
  );
  const caption = 'The model (up) against the real machine (across), in ms. Grey is a factor of 2.';
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${widthPx} ${heightPx}" width="${widthPx}" font-family="sans-serif" font-size="11">`,
    `<title>${caption}</title>`,
    '<rect width="100%" height="100%" fill="white"/>',
    text(12, 20, caption + legend.join('')),
    ...panels,
    '</svg>\n',
  ].join('\n');
}
