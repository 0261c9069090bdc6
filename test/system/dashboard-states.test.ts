import { expect, it } from 'vitest';
import { deferred } from '../../util/promises.ts';
import { browserProblem, flawsOf, PHONE, settled, useBrowser } from '../support/browser.ts';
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

  it('says for whom an experiment waits, and resumes and deletes one', async () => {
    const bench = await startBench();
    const [leaving] = await bench.agents(1, (turn) => turn.untilRevoked());
    const api = await bench.orchestrator();
    const page = await open(`${api.url}/#/experiments/${await api.submit(specWith({}, 1))}`);
    page.on('dialog', (dialog) => dialog.accept());
    await leaving!.die();
    await page.getByText(/It is waiting for agent a1\b.*no agent is connected/).waitFor();
    await page.getByRole('button', { name: /^Cancel/ }).click();
    await bench.agents(1);
    await page.getByRole('button', { name: 'Resume' }).click();
    await page.locator('.badge', { hasText: 'completed' }).first().waitFor();
    await page.getByRole('button', { name: 'Delete' }).click();
    await page.getByText('No experiments yet').waitFor();
  });

  it("shows a step's output as text while it runs, and then its series and expectations", async () => {
    const bench = await startBench();
    const seen = deferred();
    await bench.agents(1, async ({ emit }) => {
      const time = new Date().toISOString();
      await emit({ type: 'output', time, step: 'web', stream: 'stdout', text: '<b>up</b>' });
      await seen.promise;
      const samples = [1, 2].map((atSec) => ({
        atSec,
        guest: 'sender',
        values: { reply: 9 * atSec, stalledMs: 300, txMbps: 1 },
      }));
      return { samples, observations: { reply: { values: [9, 18], better: 'lower' } } };
    });
    const api = await bench.orchestrator();
    const metrics = { reply: { pattern: '(\\d+)', unit: 'ms', series: true } };
    const workload = { kind: 'command', steps: [{ on: 'sender', run: ['id'], metrics }] };
    const spec = specWith({ workload, expect: [{ metric: 'reply', below: 10 }] }, 1);
    const page = await open(`${api.url}/#/experiments/${await api.submit(spec)}`);
    await page.getByText('web | <b>up</b>').waitFor();
    seen.resolve();
    await page.getByRole('row', { name: /median of reply below 10 13.5 ms unmet/ }).waitFor();
    for (const name of ['reply over time', 'Stalls of sender'])
      await page.getByRole('heading', { name }).waitFor();
    expect(await flawsOf(page)).toEqual([]);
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
      expect.stringMatching(/vFlood\s+101 ms.*4\.00×.*Cost against unshared: 0\.25×/s),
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

  it("shows Olio's rates alike in tiles and chart, beside the paper's, and its waits", async () => {
    const rates: Record<string, number> = { none: 20, vflood: 25, vsnoop: 21, both: 26 };
    const driving: Script = ({ job, hosts }) => {
      if (!hosts.includes('client')) return {};
      const isShared = job.spec.hosts.crowded!.scheduler !== 'none';
      const opsPerSec = isShared ? rates[job.spec.offload]! : 50;
      const always = (value: number, better: 'higher' | 'lower') => ({
        values: [value, value],
        better,
        centre: 'mean' as const,
      });
      return {
        observations: {
          opsPerSec: always(opsPerSec, 'higher'),
          'time.databaseMs': always(15_000 / opsPerSec, 'lower'),
          'time.connectMs': always(250, 'lower'),
        },
        samples: Array.from({ length: 3 }, (_, second) => ({
          atSec: second + 1,
          guest: 'driver',
          values: { opsPerSec, responseP50Ms: 900 },
        })),
      };
    };
    const bench = await startBench();
    await bench.agents(2, driving);
    const api = await bench.orchestrator();
    const { id } = await api.run({
      hosts: {
        client: { scheduler: 'none', guests: { driver: {} } },
        crowded: { scheduler: 'turns', guests: { web: {}, database: {}, cache: {}, files: {} } },
      },
      workload: { kind: 'olio', rampUp: '1s', steady: '2s', rampDown: '0s', counting: 'ends' },
      unshared: true,
      sweep: { offload: Object.keys(rates) },
    });
    const page = await open(`${api.url}/#/experiments/${id}`, { viewport: PHONE });
    const region = (name: string) => page.getByRole('region', { name, exact: true });
    await settled(page);

    const figures = ['20', '25', '21', '26', '50'];
    expect(await page.locator('.level-figure').allTextContents()).toEqual(figures);
    expect(await page.locator('.tiles .figure').allInnerTexts()).toEqual(
      figures.map((figure) => `${figure} ops/s`),
    );
    expect(await region('Operations per second').textContent()).toContain('Unshared: 50');
    expect(await region('Beside the paper').innerText()).toMatch(
      /vFlood\s+25 ops\/s\s+\+25\.0 %\s+seen once\s+42\.1 ops\/s\s+\+32\.9 %/,
    );
    expect(await region('Where an operation waits').innerText()).toMatch(
      /Connecting\s+250 ms\s+25 %\s+No help.*Database\s+750 ms\s+75 %\s+vFlood/s,
    );
    expect(await flawsOf(page)).toEqual([]);

    const lineStarts = () =>
      page
        .locator('.zoom-area')
        .evaluateAll((charts) =>
          charts.map((chart) =>
            parseFloat(chart.querySelector('.series-line path')!.getAttribute('d')!.slice(1)),
          ),
        );
    const [whole] = await lineStarts();
    await page.getByRole('button', { name: 'Zoom in' }).first().click();
    await expect
      .poll(async () => (await lineStarts()).map((x) => x < whole!))
      .toEqual([true, true]);
  });
});
