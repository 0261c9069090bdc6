import { expect, it } from 'vitest';
import { browserProblem, useBrowser } from '../support/browser.ts';
import { measuring, specWith, startBench } from '../support/orchestrator.ts';
import { describeUnless } from '../support/requirements.ts';
import { healthyHost, type Script } from '../support/scripted-agent.ts';

/* States that real agents cannot be made to give on demand, from a real orchestrator with scripted ones. */

describeUnless(browserProblem, 'states of the dashboard', () => {
  const open = useBrowser();

  it('asks for the token, and then goes on to the page that was wanted', async () => {
    const token = 'a-token-for-this-test';
    const { url } = await (await startBench()).orchestrator({ token });
    const page = await open(`${url}/#/experiments/unknown`);
    await page.getByLabel('Token').fill('wrong');
    await page.keyboard.press('Enter');
    await page.getByRole('alert').waitFor();
    await page.getByLabel('Token').fill(token);
    await page.keyboard.press('Enter');
    await page.getByText('There is no such experiment').waitFor();
    await page.getByRole('link', { name: 'See the history.' }).click();
    for (const text of ['No experiments yet', 'No agent is connected', 'Nothing is running'])
      await page.getByText(text).waitFor();
    await page.getByRole('button', { name: 'Run short-flows' }).click();
    expect(await page.getByRole('alert').innerText()).toMatch(/agent/);
  });

  it('leaves an invalid point out visibly, and says what each gain shows', async () => {
    const starvedWithBoth: Script = async (turn) => {
      const late = { sliceLatenessMs: { n: 300, median: 25, p99: 90, max: 120 } };
      const host = healthyHost(turn.job.spec.offload === 'both' ? late : {});
      return {
        ...(await measuring(turn)),
        hosts: Object.fromEntries(turn.hosts.map((name) => [name, host])),
      };
    };
    const bench = await startBench();
    await bench.agents(2, starvedWithBoth);
    const api = await bench.orchestrator();
    const result = await api.run(
      specWith({
        repetitions: 2,
        unshared: true,
        sweep: { offload: ['none', 'vflood', 'vsnoop', 'both'] },
      }),
    );
    const page = await open(`${api.url}/#/experiments/${result.id}`);

    await page.locator('.tiles').waitFor();
    expect(await page.locator('.tiles > li').allInnerTexts()).toEqual([
      expect.stringMatching(/Vanilla\s+404 ms.*baseline/s),
      expect.stringMatching(/vFlood\s+101 ms.*4\.00×.*Against unshared: 0\.25×/s),
      expect.stringMatching(/vSnoop\s+404 ms.*1\.00×.*no effect over/s),
      expect.stringMatching(/Both \(invalid\).*in no comparison/s),
      expect.stringMatching(/Unshared\s+404 ms.*no stalls/s),
    ]);
    const summary = page.getByRole('region', { name: 'Summary' });
    expect(await summary.locator('p').allInnerTexts()).toEqual(result.summary);
    const gains = page.getByRole('region', { name: 'Gain against offload' });
    expect(await gains.locator('.key').allInnerTexts()).toEqual(['vFlood', 'vSnoop']);
    await page.getByText('2 invalid runs left out').waitFor();
    await page.getByRole('link', { name: 'Both' }).first().click();
    expect(await page.getByRole('alert').innerText()).toContain(
      result.points[3]!.runs[0]!.fidelity!.reasons[0],
    );
  });
});
