import type { DatabaseLoaderConfig } from '../loader/load-database.ts';
import { PORTS } from '../ports.ts';
import { MARIADB } from '../programs.ts';
import { ownProgram } from './supervisor.ts';
import { concurrencyFor, type Stage } from './tier.ts';

/** Twice what the loaded tables take, so that no query waits for the disk. */
function bufferPoolMiB(users: number): number {
  return 128 + 2 * users;
}

export async function prepareDatabase(stage: Stage): Promise<undefined> {
  const { settings, context, supervisor } = stage;
  const dataDir = await supervisor.makeFolder('database');
  const socketPath = `${dataDir}/socket`;
  const argv = [
    ...[MARIADB, '--no-defaults', `--datadir=${dataDir}`],
    ...[`--socket=${socketPath}`, `--pid-file=${dataDir}/pid`],
    ...['--bind-address=0.0.0.0', `--port=${PORTS.database}`, '--skip-name-resolve', '--skip-ssl'],
    // Only the run's guests can reach it. Accounts need system tables, which are slow to install.
    '--skip-grant-tables',
    ...['--character-set-server=utf8mb4', '--collation-server=utf8mb4_bin'],
    ...[`--max-connections=${concurrencyFor(settings) + 10}`, '--table-open-cache=400'],
    // A thread for each connection would mean hundreds for dom0 to look at in each turn.
    '--thread-handling=pool-of-threads',
    ...['--thread-pool-size=1', '--thread-pool-idle-timeout=5'],
    ...['--innodb-read-io-threads=1', '--innodb-write-io-threads=2', '--innodb-purge-threads=1'],
    // Containers often forbid io_uring.
    '--innodb-use-native-aio=0',
    // On by default from MariaDB 11.6, it fails one of two events added at once with the same tag.
    '--loose-innodb-snapshot-isolation=0',
    // Olio's own my.cnf makes these two choices.
    ...['--innodb-flush-log-at-trx-commit=2', '--innodb-doublewrite=0'],
    `--innodb-buffer-pool-size=${bufferPoolMiB(settings.users)}M`,
    '--innodb-log-file-size=512M',
    ...['--innodb-sort-buffer-size=16M', '--innodb-stats-persistent=0'],
  ];
  await supervisor.serve({ name: 'MariaDB', argv }, PORTS.database);
  const config: DatabaseLoaderConfig = {
    socketPath,
    sharedDir: dataDir,
    seed: context.seed,
    users: settings.users,
  };
  await supervisor.run(ownProgram('the database loader', 'loader/load-database.js', config));
}
