import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { parseStallFile } from '../../../protocol/spec/files/stall-file.ts';
import { scratchFolder, start, VFLOOD, vflood } from '../../support/command.ts';

test('Ctrl-C keeps what was recorded, with a stall that it was given', async () => {
  const file = join(scratchFolder(), 'stalls.csv');
  const { child, ended, untilOutput } = start([...VFLOOD, 'record', '--for', '1h', '-o', file]);
  await untilOutput(/Recording for 1h/);
  // Its warm-up is not recorded, and takes longer on a busy machine, so stop it more than once.
  for (let stops = 0; stops < 4; stops++) {
    await sleep(150);
    child.kill('SIGSTOP');
    await sleep(60);
    child.kill('SIGCONT');
  }
  child.kill('SIGINT');
  const { code, stdout, stderr } = await ended;
  expect({ code, stdout }).toEqual({ code: 130, stdout: '' });
  expect(stderr).toMatch(/interrupted.*Steal.*threshold.*saturated.*one vCPU.*network/s);
  const { edgesMs } = parseStallFile(readFileSync(file, 'utf8'));
  const stallsMs = edgesMs.map((ms, at) => (at % 2 ? ms - edgesMs[at - 1]! : 0));
  expect(Math.max(...stallsMs)).toBeGreaterThan(30);
});

test('the script needs only Node, as either kind of module', async () => {
  const { stdout: input } = await vflood(['record', '--script', '--for', '20ms']);
  const node = (...args: string[]) => start([process.execPath, ...args], { input }).ended;
  const [plain, asModule, wrong] = await Promise.all([
    node('-'),
    node('--input-type=module', '-', '0.05s'),
    node('-', 'soon'),
  ]);
  expect(parseStallFile(plain.stdout).lengthMs).toBeGreaterThanOrEqual(20);
  expect(parseStallFile(asModule.stdout).lengthMs).toBeGreaterThanOrEqual(50);
  expect(plain.stdout).toContain(`# ${plain.stderr.split('\n')[1]}`);
  expect(wrong).toMatchObject({ code: 2, stdout: '' });
});

test('an output that cannot be written is found first, or else the recording is printed', async () => {
  const [missing, full] = await Promise.all([
    vflood(['record', '--for', '1h', '-o', join(scratchFolder(), 'no/stalls.csv')]),
    vflood(['record', '--for', '10ms', '-o', '/dev/full']),
  ]);
  expect(missing).toMatchObject({ code: 2, stderr: expect.stringMatching(/^error: cannot write/) });
  expect(full.code).toBe(1);
  expect(parseStallFile(full.stdout).lengthMs).toBeGreaterThanOrEqual(10);
});
