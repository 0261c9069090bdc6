import {
  appendFileSync,
  cpSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { csvLines } from '../../../analysis/csv.ts';
import { JournalWriter, readJournal } from '../../../orchestrator/store/journal.ts';
import { ResultStore } from '../../../orchestrator/store/result-store.ts';
import { LIMITS } from '../../../protocol/limits.ts';
import type { LiveEvent } from '../../../protocol/messages.ts';
import { resultSchema } from '../../../protocol/result/result.ts';

/** Real runs, as the first release stored them. Never change these files: add a folder for each new format. */
const FORMAT_1 = join(import.meta.dirname, '../../fixtures/format-1');
const ALL = { limit: 10, offset: 0 };

function copyOfFixture() {
  const dataDir = mkdtempSync(join(tmpdir(), 'vflood-test-store-'));
  onTestFinished(() => rmSync(dataDir, { recursive: true }));
  cpSync(FORMAT_1, dataDir, { recursive: true });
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

describe('format 1', () => {
  it.each(['transfer', 'command', 'olio'])(
    'opens a %s experiment with every stored field',
    async (id) => {
      const store = new ResultStore(FORMAT_1);
      const text = (file: string) => readFileSync(join(FORMAT_1, 'experiments', id, file), 'utf8');
      const stored = (file: string) => JSON.parse(text(file));
      const result = resultSchema.parse(await store.read(id));
      const runs = result.points.flatMap((point) => point.runs);

      const { state, version, createdAt, finishedAt, progress } = stored('experiment.json');
      expect(result).toMatchObject({
        state,
        version,
        createdAt,
        finishedAt,
        progress,
        spec: stored('plan.json').spec,
      });
      expect(result.points).toMatchObject(stored('analysis.json').points);
      const runFiles = readdirSync(join(FORMAT_1, 'experiments', id, 'runs'));
      expect(runs).toMatchObject(runFiles.map((file) => stored(`runs/${file}`).run));
      for (const run of runs) {
        for (const { name, bytes } of run.artifacts) {
          expect(readFileSync(store.artifactPath(id, run.id, name))).toHaveLength(bytes);
        }
      }
      const lines = text('events.jsonl').split('\n').filter(Boolean);
      expect(await eventsIn(store.folder(id).journalPath)).toMatchObject(
        lines.map((line) => JSON.parse(line)),
      );
    },
  );
});

describe('a damaged data folder', () => {
  it.each([
    ['{"formatVersion": 1, "id"', /command\/experiment\.json cannot be read: .*JSON/],
    ['{"formatVersion": 1}', /cannot be read: id: /],
    ['{"formatVersion": 2}', /has format 2 and this release reads up to 1; upgrade/],
  ])('reports the record %s, and lists and opens the others', async (content, cause) => {
    const { store, path } = copyOfFixture();
    writeFileSync(path('command/experiment.json'), content);
    writeFileSync(path('notes.txt'), 'a stray file');

    const { experiments } = await store.list(ALL);
    expect(experiments.map(({ state }) => state).sort()).toEqual([
      'completed',
      'completed',
      'failed',
    ]);
    expect(experiments.find(({ id }) => id === 'command')!.error).toMatch(cause);
    await expect(store.read('command')).rejects.toThrow(cause);
    expect((await store.read('transfer'))!.state).toBe('completed');
  });

  it('shows a damaged or missing run as failed, and works a lost analysis out again', async () => {
    const { store, path } = copyOfFixture();
    const whole = (await store.read('transfer'))!;
    writeFileSync(path('transfer/analysis.json'), '');
    writeFileSync(path('transfer/runs/p1-r0.json'), '\0\0');
    rmSync(path('transfer/runs/p1-r1.json'));

    const { points } = (await store.read('transfer'))!;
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
    const result = (await new ResultStore(FORMAT_1).read('transfer'))!;
    result.points[0]!.params.offload = value;
    expect([...csvLines(result)][1]).toContain(`,0,${cell},completionMs,`);
  });
});
