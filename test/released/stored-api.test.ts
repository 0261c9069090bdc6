import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { call, eventsIn, json, orchestrator, text } from './support/api.ts';
import { expectCsvKept } from './support/kept.ts';
import { FINISHED, filesIn, IDS, pinned, storedFile } from './support/pins.ts';

interface Run {
  id: string;
  artifacts: { name: string; bytes: number }[];
}

const runsOf = (result: { points: { runs: Run[] }[] }) => result.points.flatMap(({ runs }) => runs);

describe.each(Object.entries(IDS))('the stored %s experiment', (name, id) => {
  const route = `/api/experiments/${id}`;
  const released = pinned(`answers/${name}`);
  const stored = (file: string) => JSON.parse(storedFile(id, file).toString());

  it('gives the result that the release gave', async () => {
    expect(await json(route)).toMatchObject(released.result);
    const emptied = { observations: {}, samples: [], outputs: [] };
    const summary = runsOf(await json(`${route}?detail=summary`));
    expect(summary).toMatchObject(runsOf(released.result).map((run) => ({ ...run, ...emptied })));
    for (const run of summary) expect(run).toHaveProperty('observations', {});
  });

  it('opens with every stored field', async () => {
    const result = await json(route);
    const { state, version, createdAt, finishedAt, progress } = stored('experiment.json');
    const { spec } = stored('plan.json');
    expect(result).toMatchObject({ state, version, createdAt, finishedAt, progress, spec });
    expect(result.points).toMatchObject(stored('analysis.json').points);
    const files = readdirSync(join(FINISHED, 'experiments', id, 'runs'));
    const runs = files.map((file) => stored(`runs/${file}`).run);
    // A run that a cancellation cut short is stored as running, or not at all.
    const ended = runs.filter((run) => run.state !== 'running');
    expect(runsOf(result).slice(0, ended.length)).toMatchObject(ended);
  });

  it('gives the same tables and log', async () => {
    expectCsvKept(await text(`${route}/export.csv`), released.summaryCsv);
    expectCsvKept(await text(`${route}/export.csv?rows=summary`), released.summaryCsv);
    expectCsvKept(await text(`${route}/export.csv?rows=values`), released.valuesCsv);
    expect(await text(`${route}/logs`)).toBe(released.logs);
  });

  it('replays its events, also from an id that the release sent', async () => {
    const lines = storedFile(id, 'events.jsonl').toString().split('\n').filter(Boolean);
    const { state, progress } = released.result;
    const expected = [
      ...lines.map((line) => JSON.parse(line)),
      { type: 'state', state, progress },
    ].map((data, index) => ({ id: released.eventIds[index], event: data.type, data }));
    expect(eventsIn(await text(`${route}/events`))).toMatchObject(expected);
    const headers = { 'last-event-id': released.eventIds[1] };
    expect(eventsIn(await text(`${route}/events`, { headers }))).toMatchObject(expected.slice(2));
  });

  it('is not altered by being opened or cancelled', async () => {
    for (const part of ['', '/events', '/export.csv', '/logs']) await text(route + part);
    await text(`${route}/cancel`, { method: 'POST' });
    const folder = join('experiments', id);
    expect(filesIn(join(orchestrator.data, folder))).toEqual(filesIn(join(FINISHED, folder)));
  });
});

it.each([IDS.transfer, IDS.command])('serves the artifacts of %s byte for byte', async (id) => {
  const downloaded: Record<string, string> = {};
  for (const run of runsOf(await json(`/api/experiments/${id}`))) {
    for (const { name, bytes } of run.artifacts) {
      const response = await call(`/api/experiments/${id}/runs/${run.id}/artifacts/${name}`);
      const content = Buffer.from(await response.arrayBuffer());
      expect(content).toHaveLength(bytes);
      downloaded[`${run.id}/${name}`] = content.toString('latin1');
    }
  }
  expect(downloaded).toEqual(filesIn(join(FINISHED, 'experiments', id, 'artifacts')));
});

it('lists the stored experiments as the release did', async () => {
  const listed: { id: string }[] = (await json('/api/experiments')).experiments;
  const finished = listed.filter(({ id }) => Object.values(IDS).includes(id));
  expect(finished).toMatchObject(pinned('answers/list').experiments);
});
