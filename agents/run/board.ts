import type { Redis } from 'ioredis';
import { Mailbox } from '../../util/mailbox.ts';
import { abortable } from '../../util/promises.ts';

/** The orchestrator removes each board. This expiry is for one that it never learns of. */
const BOARD_TTL_MS = 7 * 3600e3;

type StreamReply = [key: string, entries: [id: string, fields: string[]][]][] | null;

/** Where one attempt's agents leave each other messages. A key is set once, and stays readable. */
export class Board {
  private readonly entries = new Mailbox<string, unknown>();

  constructor(
    private readonly writer: Redis,
    private readonly streamKey: string,
    private readonly signal: AbortSignal,
  ) {}

  async post(key: string, value: unknown = null): Promise<void> {
    await Promise.all([
      this.writer.xadd(this.streamKey, '*', key, JSON.stringify(value)),
      this.writer.pexpire(this.streamKey, BOARD_TTL_MS),
    ]);
  }

  waitFor<T>(key: string): Promise<T> {
    return abortable(this.entries.get(key) as Promise<T>, this.signal);
  }

  /** Posts this participant's value and gives everyone's, once all have posted. */
  async meet<T>(topic: string, self: string, everyone: string[], value?: T): Promise<T[]> {
    await abortable(this.post(`${topic}/${self}`, value), this.signal);
    return Promise.all(everyone.map((participant) => this.waitFor<T>(`${topic}/${participant}`)));
  }

  /** Reads the board until the connection, which it blocks, is closed. */
  async follow(reader: Redis): Promise<never> {
    for (let lastId = '0'; ; ) {
      const reply = (await reader.xread(
        'BLOCK',
        0,
        'STREAMS',
        this.streamKey,
        lastId,
      )) as StreamReply;
      for (const [id, [key = '', json = 'null']] of reply?.[0]?.[1] ?? []) {
        this.entries.put(key, JSON.parse(json));
        lastId = id;
      }
    }
  }
}
