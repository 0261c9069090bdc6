import { appendFileSync, cpSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { csvLines } from '../../../analysis/csv.ts';
import { JournalWriter, readJournal } from '../../../orchestrator/store/journal.ts';
import { ResultStore } from '../../../orchestrator/store/result-store.ts';
import { LIMITS } from '../../../protocol/limits.ts';
import type { LiveEvent } from '../../../protocol/messages.ts';
import { FINISHED, IDS } from '../../released/support/pins.ts';

const ALL = { limit: 10, offset: 0 };

function copyOfFixture() {
  const dataDir = mkdtempSync(join(tmpdir(), 'vflood-test-store-'));
  onTestFinished(() => rmSync(dataDir, { recursive: true }));
  cpSync(FINISHED, dataDir, { recursive: true });
  return {
    store: new ResultStore(dataDir),
    path: (file: string) => join(dataDir, 'experiments', file),
  };
}

async function eventsIn(path: string) {
  const events: LiveEvent[] = [];
  for await (const { event } of readJournal(path)) events.push(event);
  return events;
}

describe('a damaged data folder', () => {
  it.each([
    [
      '{"formatVersion": 1, "id"',
      new RegExp(`${IDS.command}/experiment\\.json cannot be read: .*JSON`),
    ],
    ['{"formatVersion": 1}', /cannot be read: id: /],
    ['{"formatVersion": 2}', /has format 2 and this release reads up to 1; upgrade/],
  ])('reports the record %s, and lists and opens the others', async (content, cause) => {
    const { store, path } = copyOfFixture();
    writeFileSync(path(`${IDS.command}/experiment.json`), content);
    writeFileSync(path('notes.txt'), 'a stray file');

    const { experiments } = await store.list(ALL);
    expect(Object.fromEntries(experiments.map(({ id, state }) => [id, state]))).toEqual({
      [IDS.transfer]: 'completed',
      [IDS.command]: 'failed',
      [IDS.failed]: 'failed',
      [IDS.olio]: 'completed',
      [IDS.cancelled]: 'cancelled',
      [IDS.invalid]: 'completed',
    });
    expect(experiments.find(({ id }) => id === IDS.command)!.error).toMatch(cause);
    await expect(store.read(IDS.command)).rejects.toThrow(cause);
    expect((await store.read(IDS.transfer))!.state).toBe('completed');
  });

  it('shows a damaged or missing run as failed, and works a lost analysis out again', async () => {
    const { store, path } = copyOfFixture();
    const whole = (await store.read(IDS.transfer))!;
    writeFileSync(path(`${IDS.transfer}/analysis.json`), '');
    writeFileSync(path(`${IDS.transfer}/runs/p1-r0.json`), '\0\0');
    rmSync(path(`${IDS.transfer}/runs/p1-r1.json`));

    const { points } = (await store.read(IDS.transfer))!;
    expect(points[0]!.runs).toEqual(whole.points[0]!.runs);
    expect(points[0]!.metrics.completionMs!.n).toBeGreaterThan(0);
    expect(points[1]!.runs).toMatchObject([
      { state: 'failed', error: expect.stringContaining('p1-r0.json cannot be read') },
      { state: 'failed', error: 'its file is missing' },
    ]);
  });
});

describe('the journal', () => {
  it("skips a torn line, and stops a run's log at its limit", async () => {
    const path = copyOfFixture().path('events.jsonl');
    const time = new Date().toISOString();
    const line: LiveEvent = {
      type: 'log',
      runId: 'r',
      attemptId: 'a',
      point: 0,
      time,
      level: 'info',
      source: 's',
      message: 'é',
    };
    appendFileSync(path, '{"type":"lo');
    await new JournalWriter(path).append(Array(LIMITS.logLinesPerRun + 5).fill(line));

    const events = await eventsIn(path);
    expect(events).toHaveLength(LIMITS.logLinesPerRun + 1);
    expect(events.at(-2)).toEqual(line);
    expect(events.at(-1)).toMatchObject({ message: expect.stringContaining('The log stops here') });
  });
});

describe('CSV', () => {
  it.each([
    ['=1+1', "'=1+1"],
    ['+1', "'+1"],
    [' -1', "' -1"],
    ['@a', "'@a"],
    ['\t=1', `"'\t=1"`],
    ['a;=1', '"a;=1"'],
    ['a\n"b"', '"a\n""b"""'],
    [-1, '-1'],
    [{ a: [1, 2] }, '"{""a"":[1,2]}"'],
  ])('writes the swept value %j as %j', async (value, cell) => {
    const result = (await new ResultStore(FINISHED).read(IDS.transfer))!;
    result.points[0]!.params.offload = value;
    expect([...csvLines(result)][1]).toContain(`,0,${cell},completionMs,`);
  });
});
