import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { scratchFolder, vflood } from '../support/command.ts';
import { expectCsvKept, expectWordsKept } from './support/kept.ts';
import { FINISHED, filesIn, IDS, pinned } from './support/pins.ts';

/** Runs a command beside a copy of the stored folder, which it must leave as it was. */
async function onStored(args: string[], cwd = scratchFolder()) {
  const data = join(cwd, 'vflood-data');
  cpSync(FINISHED, data, { recursive: true });
  const { code, stdout, stderr } = await vflood(args, { cwd });
  expect(code, stderr).toBe(0);
  expect(filesIn(data)).toEqual(filesIn(FINISHED));
  return { stdout, cwd };
}

it('lists them', async () => {
  const { stdout } = await onStored(['list', '--json']);
  expect(JSON.parse(stdout)).toMatchObject(pinned('answers/list'));
});

it.each(Object.entries<string>(pinned('answers/show')))('prints `%s`', async (line, released) => {
  expectWordsKept((await onStored(line.split(' '))).stdout, released);
});

it('exports a result with its artifacts', async () => {
  const { stdout, cwd } = await onStored(['export', IDS.command, '--artifacts', 'copies']);
  expect(JSON.parse(stdout)).toMatchObject(pinned('answers/command').result);
  const stored = Object.entries(filesIn(join(FINISHED, 'experiments', IDS.command, 'artifacts')));
  expect(filesIn(join(cwd, 'copies'))).toEqual(
    Object.fromEntries(stored.map(([path, content]) => [path.replace('/', '-'), content])),
  );
});

it('exports the latest as CSV, by the name of the file', async () => {
  const { cwd } = await onStored(['export', '-o', 'table.csv']);
  expectCsvKept(readFileSync(join(cwd, 'table.csv'), 'utf8'), pinned('answers/invalid').summaryCsv);
});

it('opens a result file of the release', async () => {
  const cwd = scratchFolder();
  const { result, valuesCsv } = pinned('answers/olio');
  writeFileSync(join(cwd, 'result.json'), JSON.stringify(result));
  const { stdout } = await vflood(['export', 'result.json', '--format', 'values'], { cwd });
  expectCsvKept(stdout, valuesCsv);
});

it('makes one report of them all, with their results and traces', async () => {
  const { cwd } = await onStored(['report', ...Object.values(IDS)]);
  const page = readFileSync(join(cwd, 'vflood-report.html'), 'utf8');
  expect(page).toMatch(/^<!doctype html>/i);
  const data = JSON.parse(/<script type="application\/json"[^>]*>(.*?)<\/script>/s.exec(page)![1]!);
  expect(data.results).toMatchObject(
    Object.keys(IDS).map((name) => pinned(`answers/${name}`).result),
  );
  const traces = Object.entries(filesIn(FINISHED)).filter(([path]) => path.endsWith('.trace.json'));
  expect(Object.values(data.traces).sort()).toEqual(traces.map(([, content]) => content).sort());
});
