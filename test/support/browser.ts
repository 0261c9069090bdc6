import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import axe from 'axe-core';
import {
  type Browser,
  type BrowserContextOptions,
  chromium,
  type Locator,
  type Page,
} from 'playwright-core';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { findProgram } from '../../agents/linux/tool.ts';

/** Ubuntu's `chromium-browser` may be a script that only says to install a snap. */
const executablePath = ['chromium', 'chromium-browser', 'google-chrome']
  .flatMap((name) => findProgram(name) ?? [])
  .find((path) => /Chrom\w+ \d+\./.test(String(spawnSync(path, ['--version']).stdout)));

export const browserProblem = executablePath
  ? undefined
  : 'no Chromium or Chrome on the PATH starts';

const LAPTOP = { width: 1360, height: 860 };
export const PHONE = { width: 390, height: 800 };

function launchBrowser() {
  const quiet = [
    '--disable-background-networking',
    '--disable-component-update',
    '--disable-sync',
    '--disable-quic',
  ];
  return chromium.launch({ executablePath, args: ['--disable-gpu', '--no-first-run', ...quiet] });
}

/** A page of its own, and all that went wrong in it: exceptions, logged errors and breaches of its security policy. */
async function openPage(browser: Browser, options: BrowserContextOptions = {}) {
  const page = await browser.newPage({ viewport: LAPTOP, locale: 'en-GB', ...options });
  page.setDefaultTimeout(60_000);
  const problems: string[] = [];
  page.on('pageerror', (error) => problems.push(String(error)));
  page.on('console', (message) => {
    // The browser logs every refused or broken request, also those that the page expects.
    if (message.type() === 'error' && !message.text().startsWith('Failed to load resource'))
      problems.push(message.text());
  });
  await page.addInitScript(() =>
    addEventListener('securitypolicyviolation', (event) =>
      console.error(`policy: ${event.violatedDirective}`),
    ),
  );
  return { page, problems };
}

/** One browser for the enclosing suite. Each test's pages close with it, and fail it if anything went wrong in them. */
export function useBrowser() {
  let browser: Browser;
  beforeAll(async () => {
    browser = await launchBrowser();
  });
  afterAll(() => browser?.close());
  return async (url: string, options?: BrowserContextOptions) => {
    const { page, problems } = await openPage(browser, options);
    onTestFinished(async () => {
      await page.close();
      expect(problems).toEqual([]);
    });
    await page.goto(url);
    return page;
  };
}

export async function download(page: Page, trigger: Locator) {
  const [file] = await Promise.all([page.waitForEvent('download'), trigger.click()]);
  return { name: file.suggestedFilename(), content: readFileSync(await file.path()) };
}

/** Waits until a view has all that it loads. */
export async function settled(page: Page) {
  await page.waitForFunction(
    () => document.querySelector('main') && !document.querySelector('.loading, .canvas:empty'),
  );
}

/** What axe finds against WCAG 2.1 AA, contrast included, and whether the page is wider than its window. */
export async function flawsOf(page: Page) {
  await page.evaluate(axe.source);
  return page.evaluate(async () => {
    const rules = {
      runOnly: ['wcag2a', 'wcag2aa', 'wcag21a', 'wcag21aa'],
      resultTypes: ['violations' as const],
    };
    // axe cannot tell what lies behind a chart's text, and is slow to try.
    const { violations } = await (window as unknown as { axe: typeof axe }).axe.run(
      { exclude: ['.canvas > svg'] },
      rules,
    );
    const flaws = violations.map(({ id, nodes }) => `${id}: ${nodes[0]?.html}`);
    return document.documentElement.scrollWidth > innerWidth
      ? [...flaws, 'wider than the window']
      : flaws;
  });
}
