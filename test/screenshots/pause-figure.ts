import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { PACKAGE_ROOT } from '../../util/installation.ts';
import { captureStop, STOP } from '../support/pause-capture.ts';
import { useTestbed } from '../support/testbed.ts';

const FOLDER = process.env.VFLOOD_IMAGES ?? join(PACKAGE_ROOT, 'docs/images');
const TITLE = "Segments in the client's capture, while its server stops for 1 s";
const ROWS = [
  ['requests', 'Requests', '#555'],
  ['acks', 'Bare ACKs', '#d55e00'],
  ['replies', 'Replies', '#0072b2'],
] as const;

const x = (sec: number) => Math.round(120 + sec * 240);
const testbed = useTestbed();

function panel(title: string, capture: Awaited<ReturnType<typeof captureStop>>, topPx: number) {
  const rows = ROWS.map(([key, label, colour], row) => {
    const ticks = capture[key].map((sec) => `M${x(sec)} ${10 + row * 16}v11`).join('');
    return `<text x="24" y="${20 + row * 16}">${label}</text><path d="${ticks}" stroke="${colour}" stroke-width="2"/>`;
  });
  const band = `<rect x="${x(STOP.fromSec)}" y="6" width="${x(STOP.toSec) - x(STOP.fromSec)}" height="51" fill="#eee"/>`;
  return `<g transform="translate(0 ${topPx})"><text x="12" font-weight="bold">${title}</text>${band}${rows.join('')}</g>`;
}

it('pause.svg', async () => {
  const [paused, stopped] = [
    await captureStop(testbed, 'pause'),
    await captureStop(testbed, 'SIGSTOP'),
  ];
  expect(stopped.acks.length).toBeGreaterThan(paused.acks.length);
  const axis = [0, 0.5, 1, 1.5, 2].map(
    (sec) => `<text x="${x(sec)}" y="194" text-anchor="middle">${sec} s</text>`,
  );
  const parts = [
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 620 204" width="620" font-family="sans-serif" font-size="11">',
    `<title>${TITLE}</title><rect width="100%" height="100%" fill="white"/><text x="12" y="18">${TITLE} (grey)</text>`,
    panel('Its guest is paused', paused, 42),
    panel('Its program gets SIGSTOP', stopped, 122),
    `${axis.join('')}</svg>\n`,
  ];
  writeFileSync(join(FOLDER, 'pause.svg'), parts.join('\n'));
});
