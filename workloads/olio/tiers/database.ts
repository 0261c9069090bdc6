import { join } from 'node:path';
import type { OlioWorkload } from '../../../protocol/spec/workloads/olio.ts';
import { GUEST_WORK_DIR } from '../../workload.ts';
import { scaleFor } from '../data/scale.ts';
import type { DatabaseLoaderConfig } from '../loader/load-database.ts';
import { PORTS } from '../ports.ts';
import { findMariadb } from '../programs.ts';
import { ownProgram } from './supervisor.ts';
import { concurrencyFor, type Stage } from './tier.ts';

/** Stays as it was loaded. Each run works on a copy. */
const LOADED_FOLDER = 'database-as-loaded';
/** AppArmor's profile for the server lets it use its own files in /tmp, and none in /work. */
const [DATA_DIR, ROWS_DIR] = ['/tmp/database', '/tmp/rows'];

function serverArgv({ users }: OlioWorkload): string[] {
  return [
    ...[findMariadb(), '--no-defaults', `--datadir=${DATA_DIR}`],
    // Only the run's guests can reach it. Accounts need system tables, which are slow to install.
    '--skip-grant-tables',
    ...['--character-set-server=utf8mb4', '--collation-server=utf8mb4_bin'],
    ...['--innodb-read-io-threads=1', '--innodb-write-io-threads=2', '--innodb-purge-threads=1'],
    // Containers often forbid io_uring.
    '--innodb-use-native-aio=0',
    // On by default from MariaDB 11.6, it fails one of two events added at once with the same tag.
    '--loose-innodb-snapshot-isolation=0',
    // Olio's own my.cnf makes these two choices.
    ...['--innodb-flush-log-at-trx-commit=2', '--innodb-doublewrite=0'],
    // Twice what the loaded tables take, so that no query waits for the disk.
    `--innodb-buffer-pool-size=${128 + 2 * users}M`,
    '--innodb-log-file-size=64M',
    ...['--innodb-sort-buffer-size=16M', '--innodb-stats-persistent=0'],
  ];
}

/** With `--bootstrap` the server obeys its input and then shuts down, so its files can be copied. */
async function load({ settings, context, supervisor }: Stage): Promise<void> {
  await supervisor.run({ name: 'making folders', argv: ['mkdir', DATA_DIR, ROWS_DIR] });
  const argv = [...serverArgv(settings), '--bootstrap'];
  const server = supervisor.start({ name: 'MariaDB', argv });
  const config: DatabaseLoaderConfig = {
    sharedDir: ROWS_DIR,
    seed: context.seed,
    users: settings.users,
  };
  const loader = supervisor.start(
    ownProgram('the database loader', 'loader/load-database.js', config),
  );
  loader.stdout.pipe(server.stdin);
  server.stdout.resume();
  await Promise.all([loader.succeeded, server.succeeded]);
  await supervisor.run({ name: 'removing the rows', argv: ['rm', '-r', ROWS_DIR] });
}

export async function prepareDatabase(stage: Stage): Promise<undefined> {
  const { settings, guest, context, supervisor } = stage;
  const key = `${scaleFor(settings.users).users} ${context.seed}`;
  const loadedDir = join(GUEST_WORK_DIR, LOADED_FOLDER);
  const copy = (from: string, to: string): Promise<void> =>
    supervisor.run({ name: 'copying the database', argv: ['cp', '-RT', from, to] });
  const wasKept = await guest.reuseFolder(LOADED_FOLDER, key, async () => {
    await load(stage);
    await copy(DATA_DIR, loadedDir);
  });
  if (wasKept) await copy(loadedDir, DATA_DIR);
  const argv = [
    ...serverArgv(settings),
    ...[`--socket=${DATA_DIR}/socket`, `--pid-file=${DATA_DIR}/pid`],
    ...['--bind-address=0.0.0.0', `--port=${PORTS.database}`, '--skip-name-resolve', '--skip-ssl'],
    ...[`--max-connections=${concurrencyFor(settings) + 10}`, '--table-open-cache=400'],
    // A thread for each connection would mean hundreds for dom0 to look at in each turn.
    '--thread-handling=pool-of-threads',
    ...['--thread-pool-size=1', '--thread-pool-idle-timeout=5'],
    // The copy is in the machine's page cache, so the server need not read it from the disk.
    '--innodb-flush-method=fsync',
  ];
  await supervisor.serve({ name: 'MariaDB', argv }, PORTS.database);
}
