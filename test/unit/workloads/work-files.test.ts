import { execFileSync } from 'node:child_process';
import {
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { afterEach, beforeEach, describe, expect, it } from 'vitest';
import { readWorkFile, writeWorkFile } from '../../../workloads/command/work-files.ts';

describe("files in a guest's working folder", () => {
  let root = '';
  const at = (path) => join(root, path);
  beforeEach(() => {
    root = mkdtempSync(join(tmpdir(), 'vflood-test-'));
    mkdirSync(at('work'));
    mkdirSync(at('agent'));
    writeFileSync(at('agent/private'), 'not for guests');
  });
  afterEach(() => rmSync(root, { recursive: true }));

  it('are written into new folders and read back', async () => {
    await writeWorkFile(at('work'), 'a/b/c.txt', 'a longer first version');
    await writeWorkFile(at('work'), 'a/b/c.txt', 'größe');
    expect(await text(await readWorkFile(at('work'), 'a/b/c.txt'))).toBe('größe');
  });

  it('never lead through a link that the guest made', async () => {
    symlinkSync(at('agent/private'), at('work/file'));
    symlinkSync(at('agent'), at('work/folder'));
    await expect(readWorkFile(at('work'), 'file')).rejects.toThrow('symbolic link');
    await expect(readWorkFile(at('work'), 'folder/private')).rejects.toThrow('cannot open');
    await expect(writeWorkFile(at('work'), 'file', 'x')).rejects.toThrow('symbolic link');
    await expect(writeWorkFile(at('work'), 'folder/new/x', 'x')).rejects.toThrow('cannot open');
    expect(readdirSync(at('agent'))).toEqual(['private']);
    expect(readFileSync(at('agent/private'), 'utf8')).toBe('not for guests');
  });

  it('say when they are missing or not plain files', async () => {
    execFileSync('mkfifo', [at('work/pipe')]);
    await expect(readWorkFile(at('work'), 'pipe')).rejects.toThrow('not a plain file');
    await expect(readWorkFile(at('work'), 'absent')).rejects.toThrow('no such file');
  });
});
