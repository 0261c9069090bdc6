import { afterAll, afterEach, beforeAll, describe, expect, it, vi } from 'vitest';
import { Board } from '../../../agents/run/board.ts';
import { worstClockErrorMs } from '../../../agents/run/clock.ts';
import { connectRedis } from '../../../util/redis-client.ts';
import { Teardown } from '../../../util/teardown.ts';
import { startRedis } from '../../support/redis.ts';

describe('the board', () => {
  let server: Awaited<ReturnType<typeof startRedis>>;
  const connections = [];
  beforeAll(async () => {
    server = await startRedis();
  });
  afterEach(() => {
    for (const connection of connections.splice(0)) connection.disconnect();
  });
  afterAll(() => server.stop());

  function join(key, signal = new AbortController().signal) {
    const [writer, reader] = [connectRedis(server.url), connectRedis(server.url)];
    connections.push(writer, reader);
    const board = new Board(writer, key, signal);
    board.follow(reader).catch(() => {});
    return board;
  }

  it('holds a meeting until the last agent comes, and gives the latecomer all that was said', async () => {
    const met = vi.fn();
    const first = join('meeting');
    const early = first.meet('ready', 'a', ['a', 'b'], 1).finally(met);
    await first.waitFor('ready/a');
    expect(met).not.toHaveBeenCalled();
    expect(await join('meeting').meet('ready', 'b', ['a', 'b'], 2)).toEqual([1, 2]);
    expect(await early).toEqual([1, 2]);
  });

  it('ends a wait with the reason for the abort', async () => {
    const controller = new AbortController();
    const waiting = join('aborted', controller.signal).waitFor('never');
    controller.abort(new Error('cancelled'));
    await expect(waiting).rejects.toThrow('cancelled');
  });
});

describe('the error between clocks', () => {
  const clocks = (...estimates) =>
    new Map(
      estimates.map(([offsetMs, errorMs], index) => [`machine${index}`, { offsetMs, errorMs }]),
    );

  it('is nil on one machine', () => {
    expect(worstClockErrorMs(clocks([5, 3]), clocks([9, 3]))).toBe(0);
  });

  it('adds the two worst machines, with their drift', () => {
    expect(
      worstClockErrorMs(clocks([0, 1], [50, 2], [90, 3]), clocks([10, 1], [50, 2], [90, 1])),
    ).toBe(11 + 3);
  });
});

describe('teardown', () => {
  it('goes newest first, goes on after a failure, and does each step once', async () => {
    const teardown = new Teardown();
    const done = [];
    teardown.add(() => done.push('oldest'));
    teardown.add(() => Promise.reject(new Error('stuck')));
    teardown.add(async () => done.push('newest'));
    expect(await teardown.run()).toEqual([new Error('stuck')]);
    expect(await teardown.run()).toEqual([]);
    expect(done).toEqual(['newest', 'oldest']);
  });
});
