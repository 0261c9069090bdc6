import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { describeResult } from '../../../cli/output/result-text.ts';
import { findResult, openExperiments } from '../../../library/stored-results.ts';
import { MODELS } from '../../../protocol/spec/models/table.ts';
import { FINISHED, IDS, pinned } from '../../released/support/pins.ts';
import { scratchFolder, vflood } from '../../support/command.ts';
import { resultWith } from '../../support/results.ts';
import { storeWithSpec } from '../../support/stored.ts';

function resultOn(host: object, more: object = {}) {
  const hosts = {
    a: { ...host, guests: { sender: {} } },
    b: { scheduler: 'none', guests: { receiver: {} } },
  };
  return resultWith({ hosts, ...more }, () => 10);
}

const modelsOn = async (host: object, more?: object) => (await resultOn(host, more)).models;

describe("a result's models", () => {
  it('are those of all points, each once, and none for a plain machine', async () => {
    const sweep = { offload: ['none', 'vflood'], 'hosts.a.like': ['kvm', 'fly-shared', null] };
    expect(await modelsOn({}, { sweep, unshared: true })).toEqual([
      {
        name: 'kvm',
        checkedAgainst: MODELS.kvm.checkedAgainst,
        note: expect.stringContaining(MODELS.kvm.distance!),
      },
      { name: 'fly-shared', checkedAgainst: null, note: expect.stringContaining('documents') },
      {
        name: 'turns',
        checkedAgainst: null,
        note: expect.stringMatching(/paper's account.*8 to 32 times/),
      },
    ]);
    expect(await modelsOn({ scheduler: 'none' })).toEqual([]);
  });

  it('leave out a peer that never stalls, and so only has the default', async () => {
    const hosts = {
      a: { like: 'lambda-128mb', guests: { sender: {} } },
      b: { guests: { receiver: {} } },
    };
    const { models } = await resultWith({ hosts }, () => 10);
    expect(models!.map(({ name }) => name)).toEqual(['lambda-128mb']);
  });

  it.each([
    [{ like: 'kvm', rxRing: 16 }, 'kvm', "Linux 6.18's own scheduler", 'overrides rxRing'],
    [{ scheduler: 'credit2' }, 'credit2', 'Xen 4.17 in QEMU', 'credit2'],
    [{ like: 'kvm', scheduler: 'turns' }, 'turns', null, "paper's account"],
    [{ like: 'xen-2011', slice: '10ms' }, 'xen-2011', 'Xen 4.17 in QEMU', 'overrides slice'],
    [
      { like: 'lambda-128mb', bandwidth: { quota: '5ms' } },
      'lambda-128mb',
      "Linux 6.18's own scheduler",
      'overrides bandwidth.quota',
    ],
    [
      { like: 'fly-shared', bandwidth: { tick: '1ms' } },
      'fly-shared',
      null,
      'overrides bandwidth.tick',
    ],
    [
      { like: 'kvm', slice: '10ms', txRing: 120, eevdf: { tick: '4ms' } },
      'kvm',
      MODELS.kvm.checkedAgainst,
      MODELS.kvm.note,
    ],
  ])('claim for %j only what was checked', async (host, name, checkedAgainst, note) => {
    expect(await modelsOn(host)).toEqual([
      { name, checkedAgainst, note: expect.stringContaining(note) },
    ]);
  });

  it('are shown in the terminal', async () => {
    const result = await resultOn({}, { sweep: { 'hosts.a.like': ['kvm'] } });
    const shown = describeResult(result).replace(/\s+/g, ' ');
    expect(shown).toContain('lower is better model median');
    expect(shown).toContain(`Model - kvm: checked against ${MODELS.kvm.checkedAgainst}.`);
  });

  it.each([
    ['turns', '8 to 32 times'],
    ['credit', 'earlier release'],
    ['sedf', 'earlier release'],
  ])('claim no check for %s as the release stored it', async (name, note) => {
    const data = scratchFolder();
    storeWithSpec(FINISHED, IDS.transfer, data, { 'hosts.server.scheduler': name });
    const { models } = await (await openExperiments({ data })).read(IDS.transfer);
    expect(models).toEqual([{ name, checkedAgainst: null, note: expect.stringContaining(note) }]);
  });

  it('are named for a file that the release exported', async () => {
    const folder = scratchFolder();
    const file = join(folder, 'result.json');
    writeFileSync(file, JSON.stringify(pinned('answers/transfer').result));
    const { models } = await findResult(await openExperiments({ data: folder }), file);
    expect(models).toMatchObject([{ name: 'turns', checkedAgainst: null }]);
  });
});

it('`vflood models --json` lists every model with its check and its distance', async () => {
  const { code, stdout } = await vflood(['models', '--json']);
  expect(code).toBe(0);
  expect(JSON.parse(stdout).models).toMatchObject(
    Object.entries(MODELS).map(([name, { checkedAgainst, distance }]) => ({
      name,
      checkedAgainst,
      distance,
    })),
  );
});
