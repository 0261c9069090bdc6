import type { Redis } from 'ioredis';
import type { RedisKeys } from '../../protocol/redis-keys.ts';

/** dom0's end of each vFlood channel. It is in the agent, so the packet loop never awaits Redis. */
export class VfloodChannels {
  private readonly listeners = new Map<string, (message: string) => void>();

  constructor(
    readonly redisUrl: string,
    private readonly publisher: Redis,
    private readonly subscriber: Redis,
    private readonly keys: RedisKeys,
    private readonly attemptId: string,
  ) {
    subscriber.on('message', (channel: string, message: string) =>
      this.listeners.get(channel)?.(message),
    );
  }

  nameOf(guest: string, direction: 'down' | 'up'): string {
    return this.keys.vfloodChannel(this.attemptId, guest, direction);
  }

  async open(guest: string, onMessage: (message: string) => void): Promise<void> {
    this.listeners.set(this.nameOf(guest, 'up'), onMessage);
    await this.subscriber.subscribe(this.nameOf(guest, 'up'));
  }

  sendDown(guest: string, message: string): void {
    // A lost message costs speed, never data.
    this.publisher.publish(this.nameOf(guest, 'down'), message).catch((): void => {});
  }
}
