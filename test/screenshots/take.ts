import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { expect, it } from 'vitest';
import type { ExperimentPage } from '../../protocol/api.ts';
import { PACKAGE_ROOT } from '../../util/installation.ts';
import { download, settled, useBrowser } from '../support/browser.ts';
import { useTestbed } from '../support/testbed.ts';

/* Retakes docs/images/ from real runs. With VFLOOD_DATA, a preset that has completed there is not run again. */

const IMAGES = [
  {
    file: 'flow-inspector.png',
    preset: 'flow-inspector',
    view: '/flows',
    first: '.legend',
    last: '.columns',
  },
  { file: 'olio.png', preset: 'olio-quick', view: '', first: '.tiles', last: '.columns' },
];
/** Saved with the dashboard's own SVG button. */
const CHARTS = [
  {
    file: 'short-flows.svg',
    preset: 'paper-figure-6',
    query: '?metric=throughputMbps',
    title: 'distribution',
  },
  {
    file: 'flow-sizes.svg',
    preset: 'paper-figure-11',
    query: '?metric=throughputMbps',
    title: 'Gain against',
  },
  { file: 'short-slices.svg', preset: 'modern-tcp', query: '?tcp=modern', title: 'Gain against' },
  { file: 'olio-time.svg', preset: 'olio-paper', query: '', title: 'time goes' },
];
const MARGIN_PX = 12;

const testbed = useTestbed({ agents: undefined, dataDir: process.env.VFLOOD_DATA });
const open = useBrowser();

async function completedId(preset: string) {
  const stored: ExperimentPage = await (
    await testbed.request(`/api/experiments?state=completed&search=${preset}`)
  ).json();
  return (stored.experiments.find(({ name }) => name === preset) ?? (await testbed.run({ preset })))
    .id;
}

it.each(IMAGES)('takes $file', async ({ file, preset, view, first, last }) => {
  const id = await completedId(preset);
  const verdicts = (await testbed.result(id)).points.map(({ fidelity }) => fidelity.verdict);
  expect.soft(verdicts, 'retake this image on a quieter machine').not.toContain('invalid');

  const page = await open(`${testbed.url}/#/experiments/${id}${view}`, { deviceScaleFactor: 1.5 });
  await page.locator(last).first().waitFor();
  await settled(page);
  const top = (await page.locator(first).first().boundingBox())!;
  const bottom = (await page.locator(last).first().boundingBox())!;
  const clip = {
    x: bottom.x - MARGIN_PX,
    y: top.y - MARGIN_PX / 2,
    width: bottom.width + 2 * MARGIN_PX,
    height: bottom.y + bottom.height - top.y + MARGIN_PX,
  };
  await sharp(await page.screenshot({ clip, fullPage: true }))
    .png({ palette: true, dither: 0 })
    .toFile(join(PACKAGE_ROOT, 'docs/images', file));
});

it.each(CHARTS)('saves $file', async ({ file, preset, query, title }) => {
  const page = await open(`${testbed.url}/#/experiments/${await completedId(preset)}${query}`);
  const { content } = await download(
    page,
    page.getByRole('button', { name: new RegExp(`${title}.* as SVG`) }),
  );
  writeFileSync(join(PACKAGE_ROOT, 'docs/images', file), content);
});
