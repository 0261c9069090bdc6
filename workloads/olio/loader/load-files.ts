import { programConfig } from '../../../util/program-config.ts';
import { scaleFor } from '../data/scale.ts';
import { fillFileStore } from './file-store.ts';

export interface FileLoaderConfig {
  root: string;
  users: number;
}

const { root, users } = programConfig<FileLoaderConfig>();
await fillFileStore(root, scaleFor(users));
