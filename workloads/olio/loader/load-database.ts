import { writeFile } from 'node:fs/promises';
import { programConfig } from '../../../util/program-config.ts';
import { type Row, rowsOf } from '../data/rows.ts';
import { scaleFor } from '../data/scale.ts';
import { DATABASE_NAME, TABLES, type TableName } from '../data/schema.ts';

/* Writes each table's rows to a file, and prints the statements that load them. */

export interface DatabaseLoaderConfig {
  /** Where the server can read what the loader writes. */
  sharedDir: string;
  seed: number;
  users: number;
}

const CHUNK_CHARACTERS = 500_000;

function* tabSeparated(rows: Iterable<Row>): Generator<string> {
  let chunk = '';
  for (const row of rows) {
    chunk += `${row.join('\t')}\n`;
    if (chunk.length < CHUNK_CHARACTERS) continue;
    yield chunk;
    chunk = '';
  }
  yield chunk;
}

const { sharedDir, seed, users } = programConfig<DatabaseLoaderConfig>();
console.log(`CREATE DATABASE ${DATABASE_NAME};\nUSE ${DATABASE_NAME};`);
// With both checks off, InnoDB fills an empty table by sorting, with no undo record per row.
console.log('SET foreign_key_checks = 0, unique_checks = 0;');

// The server loads one table while the rows of the next are drawn.
for (const table of Object.keys(TABLES) as TableName[]) {
  const file = `${sharedDir}/${table}.tsv`;
  await writeFile(file, tabSeparated(rowsOf(table, seed, scaleFor(users))));
  console.log(`CREATE TABLE ${table} (${TABLES[table]}) ENGINE = InnoDB;`);
  console.log(`LOAD DATA INFILE '${file}' INTO TABLE ${table};`);
}
