import { rm, writeFile } from 'node:fs/promises';
import { createConnection } from 'mysql2/promise';
import { programConfig } from '../../../util/program-config.ts';
import { type Row, rowsOf } from '../data/rows.ts';
import { scaleFor } from '../data/scale.ts';
import { DATABASE_NAME, TABLES, type TableName } from '../data/schema.ts';

export interface DatabaseLoaderConfig {
  socketPath: string;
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

const { socketPath, sharedDir, seed, users } = programConfig<DatabaseLoaderConfig>();
const connection = await createConnection({ socketPath, user: 'olio' });
await connection.query(`CREATE DATABASE ${DATABASE_NAME}`);
await connection.query(`USE ${DATABASE_NAME}`);
// With both checks off, InnoDB fills an empty table by sorting, with no undo record per row.
await connection.query('SET foreign_key_checks = 0, unique_checks = 0');

async function load(table: TableName, file: string): Promise<void> {
  await connection.query(`CREATE TABLE ${table} (${TABLES[table]}) ENGINE = InnoDB`);
  await connection.query(`LOAD DATA INFILE ? INTO TABLE ${table}`, [file]);
  await connection.query(`ANALYZE TABLE ${table}`);
  await rm(file);
}

// The server loads one table while the rows of the next are drawn.
let loading = Promise.resolve();
for (const table of Object.keys(TABLES) as TableName[]) {
  const file = `${sharedDir}/${table}.tsv`;
  await writeFile(file, tabSeparated(rowsOf(table, seed, scaleFor(users))));
  loading = loading.then(() => load(table, file));
}
await loading;
await connection.end();
