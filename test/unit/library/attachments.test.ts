import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { withOutlines } from '../../../analysis/wording/attachments.ts';
import { validate } from '../../../library/index.ts';
import { LIMITS } from '../../../protocol/limits.ts';
import type { AgentJob } from '../../../protocol/messages.ts';
import { scratchFolder } from '../../support/command.ts';
import { startBench } from '../../support/orchestrator.ts';

const [A, B] = ['startMs,stallMs\n10,5\n', 'startMs,stallMs\n20,7\n'];
const SPEC = `workload: { kind: command, steps: [{ on: vm, run: [id] }] }
hosts:
  h:
    scheduler: replay
    replay: { file: a.csv }
    guests: { vm: {} }
`;
const FIELD = 'hosts.h.replay.file';
/** More than a spec may have. */
const LARGE = `${B}#${'x'.repeat(LIMITS.specBytes)}`;

function folderWith(files: Record<string, string> = {}) {
  const folder = scratchFolder();
  const write = (name: string, text: string) => {
    writeFileSync(join(folder, name), text);
    return join(folder, name);
  };
  for (const [name, text] of Object.entries({ 'a.csv': A, 'b.csv': B, ...files }))
    write(name, text);
  return { spec: write('spec.yaml', SPEC), write };
}

it.each([
  [[], { 'a.csv': A }],
  [[`${FIELD}=b.csv`], { 'b.csv': B }],
  [[`sweep.${FIELD}=[a.csv, b.csv]`], { 'a.csv': A, 'b.csv': B }],
  [['sweep.hosts.h.scheduler=[none, replay]'], { 'a.csv': A }],
])("with %j, attaches what is needed from the spec's folder", async (set, attachments) => {
  const { spec, warnings } = await validate(folderWith().spec, { set });
  expect([spec.attachments, warnings]).toEqual([attachments, []]);
});

it('warns of a file that another scheduler ignores, and does not read it', async () => {
  const set = ['hosts.h.scheduler=turns', `${FIELD}=lost.csv`];
  const { spec, warnings } = await validate(folderWith().spec, { set });
  expect(spec).not.toHaveProperty('attachments');
  expect(warnings).toMatchObject([
    { path: 'hosts.h.replay', message: expect.stringMatching(/has no effect/) },
  ]);
});

it.each([
  [`${FIELD}=null`, /is required by scheduler: replay/],
  [`${FIELD}=lost.csv`, /cannot read \/.*lost\.csv: no such file/],
  [`${FIELD}=.`, /it is a folder/],
  [`sweep.${FIELD}=[a.csv, bad.csv]`, /file\.1: bad\.csv line 3: overlaps line 2/],
  [`${FIELD}=huge.csv`, /the limit is 16000000/],
  ['sweep.attachments=[{}]', /cannot be swept/],
  ['attachments=[1]', /expected each file's text/],
])('refuses --set %s', async (override, message) => {
  const huge = override.includes('huge') ? 'x'.repeat(LIMITS.attachedBytes + 1) : '';
  const { spec } = folderWith({ 'bad.csv': `${A}12,1`, 'huge.csv': huge });
  await expect(validate(spec, { set: [override] })).rejects.toThrow(message);
});

it('repeats a resolved spec with its own copy, and says so if the file has changed', async () => {
  const { spec, write } = folderWith({ 'a.csv': LARGE });
  const first = await validate(spec);
  const resolved = write('resolved.json', JSON.stringify(first.spec));
  expect(await validate(resolved)).toEqual(first);
  expect(await validate(first.spec)).toEqual(first);

  write('a.csv', A);
  const stale = await validate(resolved);
  expect(stale.spec).toEqual(first.spec);
  expect(stale.warnings.map(({ message }) => message).join()).toMatch(/^a\.csv now differs/);
  for (const override of ['attachments=null', `${FIELD}=a.csv`]) {
    const fresh = await validate(resolved, { set: [override] });
    expect([fresh.spec.attachments, fresh.warnings]).toEqual([{ 'a.csv': A }, []]);
  }
});

it('shows a file by an outline that tells it from another of its size', () => {
  const { attachments } = withOutlines({ attachments: { a: A, b: B, again: A } });
  expect(attachments.a).toMatch(/^21 B, checksum \w{8}$/);
  expect([attachments.b === attachments.a, attachments.again === attachments.a]).toEqual([
    false,
    true,
  ]);
});

it('a server opens no path, and gives each run only the file that it needs', async () => {
  const bench = await startBench();
  const jobs: AgentJob[] = [];
  await bench.agents(1, ({ job }) => {
    jobs[job.point] = job;
    return {};
  });
  const api = await bench.orchestrator();
  const { spec, write } = folderWith({ 'b.csv': LARGE });
  const validated = async (body: unknown) => (await api.post('/api/validate', body)).json();

  expect((await validated(SPEC.replace('a.csv', write('a.csv', A)))).issues).toMatchObject([
    { path: FIELD, line: 5, message: expect.stringMatching(/was not sent.*"attachments"/) },
  ]);
  const asText = await validated({ spec: SPEC, attachments: { 'a.csv': A, unused: B } });
  expect(asText.spec.attachments).toEqual({ 'a.csv': A });

  const swept = await validate(spec, { set: [`sweep.${FIELD}=[a.csv, b.csv]`, 'unshared=true'] });
  expect((await api.run(swept.spec)).spec).toEqual(swept.spec);
  expect(jobs.map(({ attachments }) => attachments)).toEqual([
    { 'a.csv': A },
    { 'b.csv': LARGE },
    {},
  ]);
});
