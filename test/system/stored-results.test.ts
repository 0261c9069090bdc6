import { expect, it } from 'vitest';
import { FINISHED, IDS } from '../released/support/pins.ts';
import { browserProblem, useBrowser } from '../support/browser.ts';
import { startBench } from '../support/orchestrator.ts';
import { describeUnless } from '../support/requirements.ts';
import { storeWithSpec } from '../support/stored.ts';

const GONE = {
  link: null,
  evidence: null,
  'hosts.extra': { scheduler: 'sedf', guests: { old: {} } },
};

describeUnless(browserProblem, 'results of another release in the dashboard', () => {
  const open = useBrowser();

  it.each([
    [IDS.transfer, { 'workload.from': null }, 'Each transfer as it finished'],
    [IDS.olio, { 'workload.rampUp': null, 'workload.steady': '2 fortnights' }, 'Each operation'],
    [IDS.command, { 'workload.kind': 'retired', 'workload.steps': null }, 'at every point'],
  ])('shows every view of %s, and no setting that was not stored', async (id, changes, panel) => {
    const bench = await startBench();
    storeWithSpec(FINISHED, id, bench.dataDir, { ...GONE, ...changes });
    const page = await open(`${(await bench.orchestrator()).url}/#/experiments/${id}`);

    await page.getByText(panel).first().waitFor();
    const card = page.locator('.guest', { hasText: 'on extra' });
    expect(await card.innerText()).toMatch(/sedf, load –, no neighbour\s+link –, delay –, loss –/);
    for (const tab of ['Results', 'Flow inspector', 'Runs', 'Spec']) {
      await page.getByRole('navigation').getByRole('link', { name: tab, exact: true }).click();
      await page.locator('[aria-current=page]', { hasText: tab }).waitFor();
      expect(await page.locator('main').innerText()).not.toMatch(
        /could not be drawn|undefined|NaN/,
      );
    }
    expect(await page.locator('main').innerText()).not.toContain('inboundRate');
  });
});
