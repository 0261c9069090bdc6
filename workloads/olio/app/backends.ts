import memjs from 'memjs';
import { type Connection, createConnection, type ResultSetHeader } from 'mysql2/promise';
import { DATABASE_NAME } from '../data/schema.ts';
import { PORTS } from '../ports.ts';
import { Stopwatch } from '../server-timing.ts';

/** Far above any scheduling delay: only a tier that is cut off should time out. */
const TIMEOUT_SEC = 60;

export type SqlValue = string | number;

/**
 * The two persistent connections of one of Olio's PHP processes. Queries travel as plain text, a
 * round trip each; the client escapes the values that fill their `?` marks.
 */
export class Backends {
  /** Times the request that has these connections. */
  readonly stopwatch = new Stopwatch();
  private readonly cache: memjs.Client;
  private connection: Connection | undefined;
  private owesPing = false;

  constructor(
    private readonly databaseHost: string,
    cacheHost: string,
    private readonly pingsBeforeUse: boolean,
  ) {
    this.cache = memjs.Client.create(`${cacheHost}:${PORTS.cache}`, {
      timeout: TIMEOUT_SEC,
      retries: 1,
    });
  }

  /** Opens both connections, as they would be on a server that has been up for a while. */
  async warmUp(): Promise<void> {
    await Promise.all([this.database(), this.cacheGet('Warm-up')]);
  }

  /**
   * Call it where Olio makes a new PDO object: for each request, and again for its sidebar. At its
   * first query, PDO makes sure that the persistent connection is alive.
   */
  takeAnew(): void {
    this.owesPing = this.pingsBeforeUse;
  }

  async cacheGet(key: string): Promise<Buffer | null> {
    return (await this.stopwatch.time('cache', () => this.cache.get(key))).value;
  }

  /** `add` stores only a new key, and tells whether it did. A lifetime of 0 never expires. */
  cacheStore(
    command: 'set' | 'add',
    key: string,
    value: string,
    lifetimeSec = 0,
  ): Promise<boolean> {
    return this.stopwatch.time('cache', () =>
      this.cache[command](key, value, { expires: lifetimeSec }),
    );
  }

  select<Row>(sql: string, ...values: SqlValue[]): Promise<Row[]> {
    return this.query<Row[]>(sql, values);
  }

  change(sql: string, ...values: SqlValue[]): Promise<ResultSetHeader> {
    return this.query<ResultSetHeader>(sql, values);
  }

  /** Olio's PDO layer turns autocommit off and on around a transaction: two more round trips. */
  async transaction<Result>(work: () => Promise<Result>): Promise<Result> {
    await this.change('SET autocommit = 0');
    try {
      await this.change('START TRANSACTION');
      const result = await work();
      await this.change('COMMIT');
      return result;
    } catch (error) {
      await this.change('ROLLBACK');
      throw error;
    } finally {
      await this.change('SET autocommit = 1');
    }
  }

  private async query<Result>(sql: string, values: SqlValue[]): Promise<Result> {
    const connection = await this.database();
    try {
      if (this.owesPing) await this.stopwatch.time('database', () => connection.ping());
      this.owesPing = false;
      const [result] = await this.stopwatch.time('database', () => connection.query(sql, values));
      return result as Result;
    } catch (error) {
      if ((error as { fatal?: boolean }).fatal) this.connection = undefined;
      throw error;
    }
  }

  private async database(): Promise<Connection> {
    if (this.connection) return this.connection;
    const connection = await createConnection({
      host: this.databaseHost,
      port: PORTS.database,
      user: 'olio',
      database: DATABASE_NAME,
      connectTimeout: TIMEOUT_SEC * 1000,
      dateStrings: true,
      enableKeepAlive: false,
    });
    connection.on('error', () => {
      if (this.connection === connection) this.connection = undefined;
    });
    this.connection = connection;
    return connection;
  }
}
