import { setMaxListeners } from 'node:events';
import { chmodSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Redis } from 'ioredis';
import type { Logger } from 'pino';
import type { AgentJob, AgentPresence, AgentReport } from '../../protocol/messages.ts';
import type { RedisKeys } from '../../protocol/redis-keys.ts';
import { withinAllowance } from '../../protocol/result/output-allowance.ts';
import { toMs } from '../../protocol/spec/units.ts';
import { abortable, allOrFirstError } from '../../util/promises.ts';
import { connectRedis } from '../../util/redis-client.ts';
import { Teardown } from '../../util/teardown.ts';
import { hostsFileText } from '../addresses.ts';
import { CongestionDefaults } from '../guest/congestion-default.ts';
import type { EmulatedGuest } from '../host/emulated-guest.ts';
import { EmulatedHost } from '../host/emulated-host.ts';
import type { KeptFolders } from '../host/kept-folders.ts';
import type { RunContext } from '../host/run-context.ts';
import { VfloodChannels } from '../host/vflood-channels.ts';
import type { ImageStore } from '../image/image-store.ts';
import type { CgroupLayout } from '../linux/cgroup/cgroup-layout.ts';
import { CgroupTree } from '../linux/cgroup/cgroup-tree.ts';
import { unlessGone } from '../linux/errors.ts';
import { createScratch } from '../linux/scratch.ts';
import { RunFailure } from '../run-failure.ts';
import { Board } from './board.ts';
import { shareClocks, worstClockErrorMs } from './clock.ts';
import { GroupGate } from './group-gate.ts';
import { leaseEnded, watchLease } from './lease-watch.ts';
import { Recorder } from './recorder.ts';
import { WorkloadPlayer } from './workload-player.ts';

const ABORT_KEY = 'abort';
/** How long a failed attempt waits to tell its peers and to save its evidence. */
const LAST_WORDS_MS = 2000;
/** For the steps' last output and files. The orchestrator waits a little longer for a report. */
const SALVAGE_MS = 10_000;

export interface AgentEnvironment {
  presence: AgentPresence;
  redisUrl: string;
  keys: RedisKeys;
  stateDir: string;
  cgroupLayout: CgroupLayout;
  keptFolders: KeptFolders;
  images: ImageStore | undefined;
  logger: Logger;
}

/** One agent's part of an attempt at a run: build hosts, play the workload, report, clean up. */
export class AttemptRunner {
  private readonly controller = new AbortController();
  private readonly teardown = new Teardown();
  private readonly redis: Redis;
  private readonly recorder: Recorder;
  private readonly board: Board;
  private guests: EmulatedGuest[] = [];
  private player: WorkloadPlayer | undefined;
  private gate: GroupGate | undefined;
  private collectEvidence: (() => Promise<unknown>) | undefined;

  constructor(
    private readonly agent: AgentEnvironment,
    private readonly job: AgentJob,
  ) {
    const { signal } = this.controller;
    setMaxListeners(0, signal);
    this.redis = this.connect();
    this.recorder = new Recorder(
      job,
      this.redis,
      agent.keys,
      agent.logger.child({ attemptId: job.attemptId }),
    );
    this.board = new Board(this.redis, agent.keys.board(job.attemptId), signal);
  }

  /** The first failure is the one that is reported. */
  abort(failure: RunFailure): void {
    this.controller.abort(failure);
  }

  /** Never rejects: a failure is part of the report. */
  async run(): Promise<AgentReport> {
    const { report } = this.recorder;
    try {
      await this.perform();
    } catch (error) {
      this.abort(RunFailure.from('testbed', error));
      const { message, cause } = this.controller.signal.reason as RunFailure;
      const limitsMet = this.guests.flatMap(
        (guest) => unlessGone(() => [...guest.limitsMet()]) ?? [],
      );
      report.failure = { message, cause, limitsMet };
      if (cause !== 'peer') this.recorder.log('error', this.agent.presence.name, message);
      const lastWords = Promise.allSettled([
        this.board.post(ABORT_KEY, message),
        this.gate?.release(),
        this.collectEvidence?.(),
      ]);
      // After any other failure the run is tried again or was cancelled, and keeps nothing.
      const salvage = (cause === 'workload' || cause === 'peer') && this.player?.salvage();
      await Promise.allSettled([
        abortable(lastWords, AbortSignal.timeout(LAST_WORDS_MS)),
        salvage && abortable(salvage, AbortSignal.timeout(SALVAGE_MS)),
      ]);
    }
    // Whatever of the workload still waits must not start anything new.
    this.abort(new RunFailure('peer', 'the run is over'));
    for (const error of await this.teardown.run())
      this.agent.logger.error({ err: error }, 'clean-up failed');
    return { ...report, outputs: withinAllowance(report.outputs, 1) };
  }

  private async perform(): Promise<void> {
    const { signal } = this.controller;
    const { presence } = this.agent;
    const job = this.job;
    await abortable(this.watchForTrouble(), signal);

    const agentIds = [...new Set(Object.values(job.placement).map(({ id }) => id))];
    const meet = <T>(topic: string, value?: T): Promise<T[]> =>
      this.board.meet(topic, presence.id, agentIds, value);
    const firstClocks = await abortable(
      shareClocks('first-clock', job, presence.id, this.board, this.redis),
      signal,
    );
    const run = this.createContext(firstClocks.get(presence.machineId)?.offsetMs ?? 0);

    const hosts = Object.entries(job.spec.hosts)
      .filter(([name]) => job.placement[name]?.id === presence.id)
      .map(([name, settings]) => new EmulatedHost(run, name, settings));
    this.guests = hosts.flatMap(({ guests }) => guests);
    await allOrFirstError(hosts.map((host) => host.bringUp()));
    await meet('built');

    const player = new WorkloadPlayer(run, hosts, this.board, meet, this.gate);
    this.player = player;
    let collecting: Promise<unknown> | undefined;
    this.collectEvidence = (): Promise<unknown> => {
      collecting ??= Promise.all(hosts.map((host) => host.finish(player.machineBusy())));
      return collecting;
    };
    await player.play();
    const lastClocks = await abortable(
      shareClocks('last-clock', job, presence.id, this.board, this.redis),
      signal,
    );
    this.recorder.report.clockErrorMs = worstClockErrorMs(firstClocks, lastClocks);
    await abortable(this.collectEvidence(), signal);
    await Promise.all(this.guests.map((guest) => guest.checkDisk()));
    signal.throwIfAborted();
  }

  private async watchForTrouble(): Promise<void> {
    const { keys, presence } = this.agent;
    const { attemptId, spec, group } = this.job;
    const leaseKey = keys.lease(presence.id);
    this.teardown.add(
      watchLease(this.redis, leaseKey, attemptId, (failure) => this.abort(failure)),
    );

    const tooLong = new RunFailure(
      'workload',
      `the run took longer than its timeout of ${spec.timeout}`,
    );
    const timer = setTimeout(() => this.abort(tooLong), toMs(spec.timeout));
    this.teardown.add(() => clearTimeout(timer));

    const onError = (error: unknown): void => this.abort(RunFailure.from('testbed', error));
    this.board.follow(this.connect()).catch(onError);
    this.board
      .waitFor<string>(ABORT_KEY)
      .then((message) => this.abort(new RunFailure('peer', message)), onError);

    if (group) {
      const shared = new Board(this.redis, keys.board(group.id), this.controller.signal);
      shared.follow(this.connect()).catch(onError);
      this.gate = new GroupGate(group, presence.id, shared);
    }

    // The job may have waited in the queue for longer than its attempt lived.
    if ((await this.redis.get(leaseKey)) !== attemptId) throw leaseEnded();
  }

  private createContext(clockOffsetMs: number): RunContext<Recorder> {
    const { presence, redisUrl, keys, stateDir } = this.agent;
    const scratch = createScratch(stateDir);
    this.teardown.add(scratch.remove);
    const hostsFile = join(scratch.path, 'hosts');
    writeFileSync(hostsFile, hostsFileText(this.job.spec));
    chmodSync(hostsFile, 0o644);
    const cgroups = new CgroupTree(this.agent.cgroupLayout);
    this.teardown.add(() => cgroups.remove());
    let channels: VfloodChannels | undefined;
    return {
      job: this.job,
      agentName: presence.name,
      capabilities: presence.capabilities,
      channels: (): Promise<VfloodChannels> => {
        channels ??= new VfloodChannels(
          redisUrl,
          this.redis,
          this.connect(),
          keys,
          this.job.attemptId,
        );
        return Promise.resolve(channels);
      },
      cgroups,
      congestionDefaults: new CongestionDefaults(this.teardown),
      images: this.agent.images,
      scratchDir: scratch.path,
      keptFolders: this.agent.keptFolders,
      clockOffsetMs,
      recorder: this.recorder,
      teardown: this.teardown,
      signal: this.controller.signal,
      fail: (message, cause = 'testbed'): void => this.abort(new RunFailure(cause, message)),
    };
  }

  /** It never reconnects: messages may be lost meanwhile, and a run with a gap is worthless. */
  private connect(): Redis {
    const redis = connectRedis(this.agent.redisUrl, { retryStrategy: null });
    redis.on('close', () =>
      this.abort(new RunFailure('testbed', `agent ${this.agent.presence.name} lost Redis`)),
    );
    this.teardown.add(() => redis.disconnect());
    return redis;
  }
}
