import { closeSync, fsyncSync, openSync } from 'node:fs';
import { programConfig } from '../../../util/program-config.ts';
import { scaleFor } from '../data/scale.ts';
import { fillFileStore } from './file-store.ts';

export interface FileLoaderConfig {
  root: string;
  users: number;
}

const { root, users } = programConfig<FileLoaderConfig>();
await fillFileStore(root, scaleFor(users));

// Otherwise the first upload's COMMIT would wait for the loader's part of the journal.
const last = openSync(`${root}/loaded`, 'w');
fsyncSync(last);
closeSync(last);
