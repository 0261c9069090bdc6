import { writeFileSync } from 'node:fs';
import { text } from 'node:stream/consumers';
import { readWorkFile } from '../../workloads/command/work-files.ts';
import type { Owner } from '../linux/program.ts';
import { RunFailure } from '../run-failure.ts';
import { holdNamespace } from './hold-namespace.ts';

/*
 * An image's own users live in a user namespace. On the machine they have ids that nobody else has,
 * so their root may chown and change user in the guest, and has no power over anything else.
 */

/** Above the ranges that useradd and systemd give to containers (systemd's UIDS-GIDS.md). */
const FIRST_ID = 0x71000000;
const ID_COUNT = 2 ** 24;
const MOST_TABLE_BYTES = 1e7;

export interface ImageUser extends Owner {
  groups: number[];
  home: string;
}

export const IMAGE_ROOT_USER: Owner = { uid: 0, gid: 0 };

/** The ids that one of an image's users has outside its guest. */
export function onMachine({ uid, gid }: Owner): Owner {
  return { uid: FIRST_ID + uid, gid: FIRST_ID + gid };
}

export function openUserNamespace(): Promise<number> {
  return holdNamespace('user', {
    finish(pid: number): void {
      for (const map of ['uid_map', 'gid_map'])
        writeFileSync(`/proc/${pid}/${map}`, `0 ${FIRST_ID} ${ID_COUNT}`);
    },
  });
}

async function rowsOf(imageDir: string, path: string): Promise<string[][]> {
  const table = await readWorkFile(imageDir, path, MOST_TABLE_BYTES).then(text, () => '');
  return table.split('\n').map((line) => line.split(':'));
}

/** Reads USER, which is `user` or `user:group`, each a name or a number, as Docker does. */
export async function findUser(imageDir: string, written: string): Promise<ImageUser> {
  const [users, groups] = [
    await rowsOf(imageDir, 'etc/passwd'),
    await rowsOf(imageDir, 'etc/group'),
  ];
  const [user, group] = written.split(':');
  const rowOf = (rows: string[][], name: string): string[] | undefined =>
    rows.find((row) => row[0] === name) ?? rows.find((row) => row[2] === name);
  const idOf = (id: string): number => {
    if (/^\d+$/.test(id) && Number(id) < ID_COUNT) return Number(id);
    const cause = /^\d+$/.test(id) ? `ids end at ${ID_COUNT - 1}` : `it lists no "${id}" in /etc`;
    throw new RunFailure('workload', `its USER is ${written}, but ${cause}`);
  };
  const [name, , uid = user || '0', ownGid = '0', , home] = rowOf(users, user || '0') ?? [];
  const gid = idOf(group ? (rowOf(groups, group)?.[2] ?? group) : ownGid);
  const others = group ? [] : groups.filter((row) => name && row[3]?.split(',').includes(name));
  const otherGids = others.map((row) => idOf(row[2] ?? ''));
  return { uid: idOf(uid), gid, groups: [gid, ...otherGids], home: home || '/' };
}
