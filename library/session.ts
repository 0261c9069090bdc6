import { randomUUID } from 'node:crypto';
import { type Remedies, requireRoot } from '../embedded/machine.ts';
import type { Progress, Result } from '../protocol/result/result.ts';
import type { Spec } from '../protocol/spec/spec.ts';
import { ApiClient } from './api-client.ts';
import type { RunEvent } from './events.ts';
import type { SourceOptions } from './stored-results.ts';
import { giveDataToSudoUser } from './sudo-user.ts';

export interface SessionOptions extends SourceOptions {
  docker?: string;
  state?: string;
  /** For a private testbed. A server has its own. */
  maxParallelRuns?: number;
  /** If the session will run no other, a private testbed is sized for this one. */
  onlySpec?: Spec;
  /** Cancels the experiment under way. */
  signal: AbortSignal;
  /** Ends the wait for a server that does not answer. */
  giveUp?: AbortSignal;
  onEvent(event: RunEvent): void;
  remedies?: Remedies;
}

/** A testbed for as long as one caller needs it. */
export interface Session extends Pick<SessionOptions, 'signal' | 'onEvent'> {
  client: ApiClient;
  close(): Promise<void>;
}

async function startPrivateTestbed(options: SessionOptions): Promise<Session> {
  const { data: dataDir, docker: dockerSocket, signal, onEvent } = options;
  requireRoot(options.remedies);
  onEvent({ type: 'starting' });
  // Loaded only now, because the testbed needs native modules that work on Linux alone.
  const [{ startEmbeddedTestbed }, { readableLogger }] = await Promise.all([
    import('../embedded/testbed.ts'),
    import('../embedded/readable-log.ts'),
  ]);
  const logger = readableLogger('error', (message, fields): void => {
    // An error within a run would be told twice: it also arrives with the experiment's events.
    if (!('attemptId' in fields)) onEvent({ type: 'warning', about: 'testbed', message });
  });
  // Other users of this machine can reach its loopback, and the API is as sensitive as a shell.
  const token = randomUUID();
  const testbed = await startEmbeddedTestbed({
    dataDir,
    dockerSocket,
    stateDir: options.state,
    onlySpec: options.onlySpec,
    maxParallelRuns: options.maxParallelRuns,
    host: '127.0.0.1',
    port: 0,
    token,
    resume: false,
    logger,
  });
  async function close(): Promise<void> {
    await testbed.close();
    giveDataToSudoUser(dataDir, (message) =>
      onEvent({ type: 'warning', about: 'clean-up', message }),
    );
  }
  return { client: new ApiClient(testbed.url, token), signal, onEvent, close };
}

/** Uses the server if one is named, and else starts a private testbed, which `close` removes. */
export async function openSession(options: SessionOptions): Promise<Session> {
  const { server, token, giveUp, signal, onEvent } = options;
  if (server === undefined) return startPrivateTestbed(options);
  const client = new ApiClient(server, token, giveUp);
  return { client, signal, onEvent, close: (): Promise<void> => Promise.resolve() };
}

/** Follows an experiment until it ends or the signal cancels it, and gives its result either way. */
async function follow(
  id: string,
  name: string,
  session: Session,
  lastEventId?: string,
): Promise<Result> {
  const { client, signal, onEvent } = session;
  let progress: Progress | undefined;
  let latestPhase = '';
  for await (const event of client.events(id, signal, lastEventId)) {
    if (event.type === 'output') {
      const { runId: run, step, stream, text } = event;
      onEvent({ type: 'output', id, name, run, step, stream, text });
      continue;
    }
    if (event.type === 'progress') latestPhase = event.phase;
    else if (event.type === 'state')
      progress = event.state === 'queued' ? undefined : event.progress;
    // A logged error is not passed on: it ends its attempt, so a warning or the result repeats it.
    else if (event.type === 'log' && event.level === 'warn') {
      const message = `${event.source}: ${event.message}`;
      onEvent({ type: 'warning', about: 'experiment', message });
    }
    if (event.type === 'disconnected') onEvent({ type: 'disconnected', id, name });
    else if (progress) {
      const phase = progress.runsFinished < progress.runsTotal ? latestPhase : '';
      onEvent({ type: 'progress', id, name, progress: { ...progress }, phase });
    } else if (event.type === 'state') {
      const { waiting } = event.progress;
      onEvent({ type: 'queued', id, name, ...(waiting && { waiting }) });
    }
  }
  if (signal.aborted) {
    onEvent({ type: 'cancelling', id, name });
    await client.cancel(id);
  }
  return client.read(id);
}

export async function runExperiment(spec: Spec, session: Session): Promise<Result> {
  return follow(await session.client.submit(spec), spec.name, session);
}

/** Runs what a stored experiment still lacks. */
export async function resumeExperiment(id: string, session: Session): Promise<Result> {
  const { experiments } = await session.client.list({ limit: 1, offset: 0, search: id });
  const { lastEventId } = await session.client.resume(id);
  return follow(id, experiments[0]?.name ?? id, session, lastEventId);
}
