import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { csvLines } from '../../../analysis/csv.ts';
import { describeResult } from '../../../cli/output/result-text.ts';
import { ResultStore } from '../../../orchestrator/store/result-store.ts';
import { resultSchema } from '../../../protocol/result/result.ts';
import { isSameSpec, resolveSpec } from '../../../protocol/spec/resolve-spec.ts';
import { isContainer, setAtPath } from '../../../util/dotted-path.ts';
import { FINISHED, FIXTURES, IDS, QUEUED, QUEUED_IDS } from '../../released/support/pins.ts';
import { scratchFolder, vflood } from '../../support/command.ts';
import { specWith, startBench } from '../../support/orchestrator.ts';
import { storeWithSpec } from '../../support/stored.ts';

function pathsIn(value: unknown, above = ''): string[] {
  if (!isContainer(value) || Array.isArray(value)) return [];
  return Object.keys(value).flatMap((key) => [
    above + key,
    ...pathsIn(value[key], `${above}${key}.`),
  ]);
}

describe('a stored spec', () => {
  it.each([
    ['lacks a field that has a default today', { 'link.queue': null }],
    ['lacks a whole group', { vsnoop: null, evidence: null }],
    ['names a scheduler that is gone', { 'hosts.server.scheduler': 'sedf' }],
    ['has a field that is gone', { 'link.corruption': '1%', retired: { a: [1] } }],
    ["has a value outside today's range", { 'hosts.server.txRing': 1 }],
    ['spells a quantity in another way', { 'link.delay': '05 msec' }],
    ['names a workload that is gone', { 'workload.kind': 'constructor' }],
    ['has an event that is gone', { events: [{ at: '1s', do: 'reboot', guest: 'sender' }] }],
  ])('opens as it was stored when it %s', async (_, changes) => {
    const dataDir = scratchFolder();
    const stored = storeWithSpec(FINISHED, IDS.transfer, dataDir, changes);
    const result = (await new ResultStore(dataDir).read(IDS.transfer))!;
    const untouched = (await new ResultStore(FINISHED).read(IDS.transfer))!;

    expect(JSON.stringify(result.spec)).toBe(JSON.stringify(stored));
    // An unknown workload has no headline, so its summary names every metric.
    expect(result.summary).toEqual(expect.arrayContaining(untouched.summary!));
    result.summary = untouched.summary;
    expect(result.models).toMatchObject([{ name: stored.hosts.server.scheduler }]);
    result.models = untouched.models;
    expect({ ...result, spec: null }).toEqual({ ...untouched, spec: null });
    expect([...csvLines(result)]).toEqual([...csvLines(untouched)]);
    expect(describeResult(result, true)).toBe(describeResult(untouched, true));
  });

  it.each(['transfer', 'command', 'olio'] as const)(
    'of a %s may lack any field outside the outline of its format',
    async (kind) => {
      const result = (await new ResultStore(FINISHED).read(IDS[kind]))!;
      const outline =
        /^(name|seed|sweep.*|workload(\.kind)?|hosts(\.[^.]+(\.guests(\.[^.]+)?)?)?)$/;
      const paths = pathsIn(result.spec).filter((path) => !outline.test(path));
      expect(paths.length).toBeGreaterThan(50);
      for (const path of paths) {
        const spec = structuredClone(result.spec);
        setAtPath(spec, path, null);
        const read = resultSchema.shape.spec.parse(spec);
        expect(read).toStrictEqual(spec);
        expect(describeResult({ ...result, spec: read })).toContain(result.id);
      }
    },
  );

  it('keeps a run whose report names an operation that is gone', async () => {
    const dataDir = scratchFolder();
    storeWithSpec(FINISHED, IDS.olio, dataDir, {});
    const file = join(dataDir, 'experiments', IDS.olio, 'runs/p0-r0.json');
    writeFileSync(
      file,
      readFileSync(file, 'utf8').replace('"operation":"Login"', '"operation":"SignIn"'),
    );
    const [run] = (await new ResultStore(dataDir).read(IDS.olio))!.points[0]!.runs;
    expect([run!.state, run!.olio!.operations[1]!.operation]).toEqual(['completed', 'SignIn']);
  });

  it('is the same as one with later defaults, but not as one in another order', () => {
    const sweep = { offload: ['none', 'vflood'], tcp: ['modern', 'linux-2.6.18'] };
    const spec = resolveSpec(specWith({ sweep }));
    expect(isSameSpec({ ...spec, vsnoop: undefined }, spec)).toBe(true);
    expect(isSameSpec({ ...spec, sweep: { tcp: sweep.tcp, offload: sweep.offload } }, spec)).toBe(
      false,
    );
  });

  it('is refused, with the field, when it lacks its outline', async () => {
    const dataDir = scratchFolder();
    storeWithSpec(FINISHED, IDS.transfer, dataDir, { 'workload.kind': null });
    await expect(new ResultStore(dataDir).read(IDS.transfer)).rejects.toThrow(
      /plan\.json cannot be read: spec\.workload\.kind: /,
    );
  });

  it('opens from a result file too, and says why it cannot be run again', async () => {
    const dataDir = scratchFolder();
    const stored = storeWithSpec(FINISHED, IDS.transfer, dataDir, {
      'hosts.server.scheduler': 'sedf',
    });
    const file = join(dataDir, 'result.json');
    writeFileSync(file, JSON.stringify(await new ResultStore(dataDir).read(IDS.transfer)));

    const [shown, repeated] = await Promise.all([
      vflood(['show', file, '--json']),
      vflood(['validate', file]),
    ]);
    expect(JSON.parse(shown.stdout).spec).toEqual(stored);
    expect(repeated).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(/hosts\.server\.scheduler: unknown value "sedf"/),
    });
  });
});

describe('an experiment that an earlier release left queued', () => {
  it("runs with today's defaults, and keeps its Idempotency-Key and its spec", async () => {
    const bench = await startBench();
    const id = QUEUED_IDS.route;
    const stored = storeWithSpec(QUEUED, id, bench.dataDir, { 'link.queue': null });
    const record = join(bench.dataDir, 'experiments', id, 'experiment.json');
    writeFileSync(record, readFileSync(record, 'utf8').replace(/("specDigest":")\w+/, '$1other'));
    const queues = new Set<number>();
    await bench.agents(2, ({ job }) => {
      queues.add(job.spec.link.queue);
      return {};
    });
    const api = await bench.orchestrator();

    const result = await api.finished(id);
    expect([result.state, result.spec, [...queues]]).toEqual(['completed', stored, [1000]]);
    const text = readFileSync(join(FIXTURES, '0.1.0/specs/queued.yaml'), 'utf8');
    const headers = { 'content-type': 'application/yaml', 'idempotency-key': 'queued-1' };
    expect(await (await api.post('/api/experiments', text, headers)).json()).toMatchObject({ id });
    expect((await api.post('/api/experiments', `${text}\ntcp: modern`, headers)).status).toBe(422);
  });

  it.each(['queued', 'running'])(
    "fails from %s with the cause, and still opens, if today's schema refuses it",
    async (state) => {
      const bench = await startBench();
      const id = QUEUED_IDS.route;
      const stored = storeWithSpec(QUEUED, id, bench.dataDir, { tcp: 'linux-2.4' });
      const record = join(bench.dataDir, 'experiments', id, 'experiment.json');
      writeFileSync(record, readFileSync(record, 'utf8').replace('"queued",', `"${state}",`));
      const result = await (await bench.orchestrator()).finished(id);

      expect(result).toMatchObject({ state: 'failed', spec: stored });
      expect(result.error).toMatch(/cannot run its spec: tcp: unknown value "linux-2.4"/);
    },
  );
});
