import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Page } from 'playwright-core';
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { formatNumber, formatRatio } from '../../analysis/wording/format.ts';
import { renderReport } from '../../cli/output/render-report.ts';
import { MOST_JOURNEYS } from '../../dashboards/inspector/detail.ts';
import type { Result } from '../../protocol/result/result.ts';
import { startBreakableProxy } from '../support/breakable-proxy.ts';
import {
  browserProblem,
  download,
  flawsOf,
  PHONE,
  settled,
  useBrowser,
} from '../support/browser.ts';
import { describeUnless } from '../support/requirements.ts';
import { CROWDED_SENDER, TWO_PLAIN_HOSTS, transfer } from '../support/specs.ts';
import { describeOnRealKernel, useTestbed } from '../support/testbed.ts';

const HOSTILE_NAME = '=1+1 </script><script>throw 1</script><img src=x onerror="throw 2">';
const PATIENCE = { timeout: 60_000 };

const button = (page: Page, name: string | RegExp) =>
  page.getByRole('button', { name, exact: true });
const link = (page: Page, name: string) => page.getByRole('link', { name, exact: true });
const region = (page: Page, name: string) => page.getByRole('region', { name, exact: true });
const idIn = (page: Page) => /experiments\/([\w-]+)/.exec(page.url())![1]!;
const untilState = (page: Page, state: string) =>
  page.locator('.page-head .badge', { hasText: state }).waitFor();

describeOnRealKernel('the dashboard', () =>
  describeUnless(browserProblem, 'in a browser', () => {
    const dataDir = mkdtempSync(join(tmpdir(), 'vflood-test-dashboard-'));
    afterAll(() => rmSync(dataDir, { recursive: true, force: true }));
    const testbed = useTestbed({ dataDir });
    const open = useBrowser();
    const at = (path: string) => `${testbed.url}/#/${path}`;
    let swept: Result;

    beforeAll(async () => {
      swept = await testbed.run({
        name: HOSTILE_NAME,
        description: HOSTILE_NAME,
        hosts: CROWDED_SENDER,
        workload: transfer('20KB', 3),
        events: [{ at: '100ms', do: 'set-link', host: 'client', link: { delay: '2ms' } }],
        evidence: { trace: true, pcap: true },
        sweep: { offload: ['none', 'vflood'] },
      });
    });

    it('leads a newcomer from the home page to a zoomable Figure 1', async () => {
      const page = await open(at(''));
      await button(page, 'See it on real packets').press('Enter');
      await untilState(page, 'completed');
      await page.locator('.outcome').nth(1).waitFor();
      const [vanillaTurns, vfloodTurns] = (await page.locator('.outcome b').allInnerTexts()).map(
        (text) => parseInt(text, 10),
      );
      expect(vfloodTurns).toBeLessThan(vanillaTurns!);
      expect(await page.locator('.side').nth(1).innerText()).toContain('the default window was');

      const area = page.getByRole('application').first();
      const { x, y, width } = (await area.boundingBox())!;
      await page.mouse.move(x + width * 0.3, y + 100);
      await page.mouse.down();
      await page.mouse.move(x + width * 0.5, y + 100, { steps: 3 });
      await page.mouse.up();
      await page.waitForURL(/from=.*to=/);
      const ticks = () => page.locator('.side [data-mark="x-axis tick label"]').allTextContents();
      const dragged = await ticks();
      expect(dragged[0]).not.toMatch(/^0 ms/);
      expect(dragged.slice(0, 2)).toEqual(dragged.slice(2));
      await page.reload();
      await expect.poll(ticks, PATIENCE).toEqual(dragged);
      await area.press('0');
      await expect.poll(async () => (await ticks())[0]).toMatch(/^0 ms/);
    });

    it('draws Olio live, through a reload and a dropped connection', async () => {
      const proxy = await startBreakableProxy(testbed.url);
      onTestFinished(proxy.close);
      const hosts = {
        all: {
          scheduler: 'none',
          guests: { driver: {}, web: {}, database: {}, cache: {}, files: {} },
        },
      };
      const workload = {
        kind: 'olio',
        users: 8,
        meanDelay: '500ms',
        rampUp: '2s',
        steady: '6min',
        rampDown: '2s',
      };
      const id = await testbed.enqueue({ hosts, workload });
      onTestFinished(
        async () =>
          void (await testbed.request(`/api/experiments/${id}/cancel`, { method: 'POST' })),
      );
      const page = await open(`${proxy.url}/#/experiments/${id}`);
      const chart = region(page, 'Operations per second');
      const seconds = async () =>
        (
          (await chart
            .locator('.series-line path')
            .evaluateAll((paths) => paths[0]?.getAttribute('d'))) ?? ''
        ).split('L').length;
      const moves = async (from: number) => {
        await expect.poll(seconds, PATIENCE).toBeGreaterThan(from);
        return seconds();
      };

      const beforeReload = await moves(await moves(1));
      await page.reload();
      const beforeBreak = await moves(beforeReload);
      proxy.setBroken(true);
      await page.getByText('Reconnecting').waitFor();
      expect(await seconds()).toBeGreaterThanOrEqual(beforeBreak);
      const duringBreak = await seconds();
      proxy.setBroken(false);
      await page.getByText('Reconnecting').waitFor({ state: 'detached' });
      await moves(duringBreak);
      // No second is missing from the line: its points are evenly spaced.
      const path = await chart
        .locator('.series-line path')
        .evaluateAll((paths) => paths[0]!.getAttribute('d')!);
      const xs = path.slice(1).split('L').map(parseFloat);
      const gaps = xs.slice(1).map((x, index) => x - xs[index]!);
      expect(Math.max(...gaps)).toBeLessThan(2.5 * Math.min(...gaps));

      expect(await region(page, 'Running now').innerText()).toMatch(
        /^\d+\.\d ops\/s.*Vanilla.*about \d+ min\s+left/s,
      );

      page.once('dialog', (dialog) => dialog.accept());
      await button(page, /^Cancel/).click();
      await untilState(page, 'cancelled');
    });

    it("shows a spec's errors in place, runs it again with changes, and compares the two", async () => {
      const page = await open(at(`experiments/${swept.id}`));
      await link(page, 'Run again with changes').click();
      await page.getByText('Ready to run').waitFor();
      const editor = page.getByRole('textbox', { name: 'Spec' });
      const write = async (size: string) => {
        await editor.press('Control+a');
        const spec = [
          `hosts: ${JSON.stringify(CROWDED_SENDER)}`,
          'name: changed',
          `workload: ${JSON.stringify(transfer(size, 3))}`,
        ];
        await page.keyboard.insertText(spec.join('\n'));
      };
      await write('1,5MB');
      await button(page, 'Line 3').waitFor();
      expect(await page.getByRole('alert').innerText()).toMatch(/workload\.size[\s\S]*ambiguous/);
      expect((await page.locator('.cm-lintRange-error').allInnerTexts()).join('')).toContain(
        '1,5MB',
      );
      expect(await button(page, 'Run').isDisabled()).toBe(true);

      await write('30KB');
      await page.getByText('Ready to run').waitFor();
      await page.reload();
      await button(page, 'Run').click();
      await untilState(page, 'completed');
      const changed = await testbed.result(idIn(page));
      await page.getByRole('main').getByRole('link', { name: 'Compare' }).click();
      await link(page, HOSTILE_NAME).click();
      const sizeRows = () => page.getByRole('row', { name: 'workload.size' }).allInnerTexts();
      await expect
        .poll(sizeRows, PATIENCE)
        .toEqual([
          expect.stringMatching(/30KB\s+20KB/),
          expect.stringMatching(/^Vanilla.*seen once\s+workload\.size: 30KB → 20KB/s),
        ]);
      const firstPair = await region(page, 'Table of points').getByRole('row').nth(1).innerText();
      for (const { points } of [changed, swept])
        expect(firstPair).toContain(formatNumber(points[0]!.metrics.completionMs!.median));
      const [a, b] = [changed, swept].map(({ points }) => points[0]!.metrics.completionMs!.median);
      expect(firstPair).toMatch(new RegExp(`${formatRatio(b! / a!)}\\s+seen once`));
    });

    it('marks timed events, and downloads JSON, CSV, SVG and pcap', async () => {
      const page = await open(at(`experiments/${swept.id}`), { colorScheme: 'dark' });
      const incident = swept.points[0]!.runs[0]!.incidents[0]!;
      expect(
        await region(page, 'Each transfer as it finished')
          .getByRole('listitem')
          .first()
          .innerText(),
      ).toContain(incident.text);

      const svg = (
        await download(page, button(page, 'Download “Each transfer as it finished” as SVG'))
      ).content.toString();
      expect(svg).toMatch(/^<svg xmlns.*Vanilla.*vFlood.*Completion time \(ms\)/s);
      expect(svg).toContain(incident.text);
      expect(svg).not.toMatch(/var\(|currentColor/);
      expect(/^<svg[^>]* fill="([^"]*)"/.exec(svg)![1], 'dark ink, also from a dark page').toBe(
        'rgb(29, 33, 39)',
      );

      await button(page, 'Download').click();
      const json = await download(page, link(page, 'Result (JSON)'));
      expect(JSON.parse(json.content.toString())).toEqual(swept);
      const csv = (await download(page, link(page, 'Summary (CSV)'))).content.toString();
      expect(csv).toContain("'=1+1");
      expect(csv).not.toMatch(/(^|,)"?=/m);

      await link(page, 'Captures and files, by run').click();
      const pcap = await download(page, page.getByRole('link', { name: 'server.wire-side.pcap' }));
      expect(pcap.content).toEqual(
        await testbed.artifact(swept, swept.points[0]!.runs[0]!, pcap.name),
      );
    });

    it('keeps a hostile name as text, in the page and in a report that needs no network', async () => {
      const page = await open(at(`experiments/${swept.id}`));
      expect(await page.getByRole('heading', { level: 1 }).innerText()).toBe(HOSTILE_NAME);
      await button(page, 'Download').click();
      const report = (await download(page, button(page, 'Report (HTML)'))).content.toString();
      expect(
        report ===
          (await renderReport(swept, (result, run, { name }) =>
            testbed.artifact(result, run, name),
          )),
      ).toBe(true);

      const file = join(dataDir, 'report.html');
      writeFileSync(file, report);
      const offline = await open(pathToFileURL(file).href, { offline: true });
      expect(await offline.getByRole('heading', { level: 1 }).innerText()).toBe(HOSTILE_NAME);
      expect(await offline.locator('.tiles').innerText()).toContain(
        formatNumber(swept.points[1]!.metrics.completionMs!.median),
      );
      for (const each of [page, offline])
        expect(await each.getByText(/^turns: /).innerText()).toContain(swept.models![0]!.note);
      await link(offline, 'Flow inspector').click();
      await offline.locator('.journeys').nth(1).waitFor();
      expect(await page.locator('img').count()).toBe(0);
      expect(await offline.locator('img').count()).toBe(0);
    });

    it.each([
      ['light', undefined],
      ['dark', PHONE],
    ] as const)(
      'has no flaw of access or layout in the %s theme',
      async (colorScheme, viewport) => {
        const page = await open(at(''), { colorScheme, ...(viewport && { viewport }) });
        const views = ['', '/flows', '/runs'].map((view) => `experiments/${swept.id}${view}`);
        for (const path of ['', 'new', `compare?a=${swept.id}&b=${swept.id}`, ...views]) {
          await page.goto(at(path));
          await page.evaluate(() => new Promise(requestAnimationFrame));
          await settled(page);
          expect(await flawsOf(page), path).toEqual([]);
        }
      },
    );

    it('draws a bounded part of a trace of 100,000 packets, and all of what is zoomed in on', async () => {
      const result = await testbed.run({
        hosts: TWO_PLAIN_HOSTS,
        workload: transfer('150MB', 1),
        evidence: { trace: true },
      });
      const trace = JSON.parse(
        (
          await testbed.artifact(result, result.points[0]!.runs[0]!, 'server.trace.json')
        ).toString(),
      );
      expect(trace.packets.place.filter((place: number) => place === 0).length).toBeGreaterThan(
        100_000,
      );

      const page = await open(at(`experiments/${result.id}/flows`));
      const drawn = page.locator('.journeys path');
      await drawn.first().waitFor({ state: 'attached' });
      expect(await drawn.count()).toBeLessThanOrEqual(MOST_JOURNEYS);
      expect(await page.locator('*').count()).toBeLessThan(5000);
      await page.getByRole('application').press('+');
      await page.waitForURL(/from=/);
      await page.goto(at(`experiments/${result.id}/flows?from=0&to=0.02`));
      await expect.poll(() => drawn.count(), PATIENCE).toBe(1);
    });

    it('pages and searches 1,000 experiments', async () => {
      const folder = (id: string) => join(dataDir, 'experiments', id);
      const record = JSON.parse(readFileSync(join(folder(swept.id), 'experiment.json'), 'utf8'));
      for (let copy = 0; copy < 1000; copy++) {
        const id = `copy-${copy}`;
        cpSync(join(folder(swept.id), 'plan.json'), join(folder(id), 'plan.json'));
        writeFileSync(
          join(folder(id), 'experiment.json'),
          JSON.stringify({ ...record, id, name: `stored ${copy}.` }),
        );
      }
      const page = await open(at('?search=stored'));
      await page.getByText('1–20 of 1,000').waitFor();
      expect(await page.locator('*').count()).toBeLessThan(1000);
      await button(page, 'Next').click();
      await page.getByText('21–40 of 1,000').waitFor();
      await page.getByRole('searchbox').press('End');
      await page.keyboard.type(' 777.');
      await link(page, 'stored 777.').click();
      await page.waitForURL(/experiments\/copy-777$/);
    });
  }),
);
