import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Page } from 'playwright-core';
import sharp from 'sharp';
import { expect, it, onTestFinished } from 'vitest';
import { LIVE_MEAN_SEC } from '../../dashboards/model/olio/rates.ts';
import type { ExperimentPage } from '../../protocol/api.ts';
import { PACKAGE_ROOT } from '../../util/installation.ts';
import { download, PHONE, settled, useBrowser } from '../support/browser.ts';
import { TestbedClient, useTestbed } from '../support/testbed.ts';

/*
 * `npm run screenshots` retakes docs/images/ from real runs of the presets below. It needs root, a
 * quiet machine and as long as those presets take. `-- -t PATTERN` takes only some pictures:
 *
 *   VFLOOD_DATA=results npm run screenshots -- -t 'finished.*olio'   # from the newest olio there
 *   npm run screenshots -- -t 'live olio'   # starts olio, and cancels it in its second round
 *
 * VFLOOD_DATA    A data folder. A preset that has completed there is not run again.
 * VFLOOD_SERVER  A testbed that is up and has no token, in place of a private one.
 * VFLOOD_IMAGES  An existing folder to write to, in place of docs/images/.
 */

const { VFLOOD_DATA, VFLOOD_SERVER, VFLOOD_IMAGES } = process.env;
const FOLDER = VFLOOD_IMAGES ?? join(PACKAGE_ROOT, 'docs/images');

const ON_LAPTOP = { viewport: { width: 1280, height: 800 }, deviceScaleFactor: 1.5 };
const ON_PHONE = { viewport: PHONE, deviceScaleFactor: 2 };
/** A picture reaches from the top of `first` to the bottom of `last`. */
const OLIO_TOP = { first: '.page-head', last: '.tiles' };
const WAITS = '[aria-label="Where an operation waits"]';

const IMAGES = [
  {
    file: 'flow-inspector.png',
    preset: 'flow-inspector',
    view: '/flows',
    screen: { deviceScaleFactor: 1.5 },
    first: '.legend',
    last: '.columns',
  },
  { file: 'olio.png', preset: 'olio', view: '', screen: ON_LAPTOP, ...OLIO_TOP },
  { file: 'olio-phone.png', preset: 'olio', view: '', screen: ON_PHONE, ...OLIO_TOP },
  {
    file: 'olio-waits.png',
    preset: 'olio',
    view: '',
    screen: ON_LAPTOP,
    first: WAITS,
    last: WAITS,
  },
];
const LIVE_IMAGES = [
  { file: 'olio-live.png', screen: ON_LAPTOP, ...OLIO_TOP },
  { file: 'olio-live-phone.png', screen: ON_PHONE, ...OLIO_TOP },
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
  { file: 'olio-time.svg', preset: 'olio', query: '', title: 'waits added up' },
];
const MARGIN_PX = 12;

const testbed = VFLOOD_SERVER
  ? new TestbedClient(VFLOOD_SERVER)
  : useTestbed({ agents: undefined, dataDir: VFLOOD_DATA });
const open = useBrowser();

async function completedId(preset: string) {
  const stored: ExperimentPage = await (
    await testbed.request(`/api/experiments?state=completed&search=${preset}`)
  ).json();
  return (stored.experiments.find(({ name }) => name === preset) ?? (await testbed.run({ preset })))
    .id;
}

async function photograph(page: Page, { file, first, last }: typeof OLIO_TOP & { file: string }) {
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
    .toFile(join(FOLDER, file));
}

it.each(IMAGES)('finished $file', async (image) => {
  const id = await completedId(image.preset);
  const verdicts = (await testbed.result(id)).points.map(({ fidelity }) => fidelity.verdict);
  expect.soft(verdicts, 'retake this image on a quieter machine').not.toContain('invalid');
  const page = await open(`${testbed.url}/#/experiments/${id}${image.view}`, image.screen);
  await photograph(page, image);
});

// A browser disturbs the runs that it watches, so these come from an experiment that is not kept.
it('live olio', async () => {
  const id = await testbed.enqueue({ preset: 'olio' });
  onTestFinished(
    async () => void (await testbed.request(`/api/experiments/${id}/cancel`, { method: 'POST' })),
  );
  const isEveryPointMeasured = async () =>
    (await testbed.result(id)).points.every(({ metrics }) => metrics.opsPerSec);
  await expect.poll(isEveryPointMeasured, { timeout: 600_000, interval: 1000 }).toBe(true);
  for (const image of LIVE_IMAGES) {
    const page = await open(`${testbed.url}/#/experiments/${id}`, image.screen);
    for (const hasText of ['ramp-up', 'steady state'])
      await page.locator('.live', { hasText }).waitFor();
    // Until the large figure is a full mean.
    await page.waitForTimeout(LIVE_MEAN_SEC * 1000);
    await photograph(page, image);
    await page.close();
  }
});

it.each(CHARTS)('finished $file', async ({ file, preset, query, title }) => {
  const page = await open(`${testbed.url}/#/experiments/${await completedId(preset)}${query}`);
  const { content } = await download(
    page,
    page.getByRole('button', { name: new RegExp(`${title}.* as SVG`) }),
  );
  writeFileSync(join(FOLDER, file), content);
});
