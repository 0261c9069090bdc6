import { randomUUID } from 'node:crypto';
import { requireRoot } from '../embedded/machine.ts';
import { ApiClient } from '../library/api-client.ts';
import type { SourceOptions } from '../library/result-source.ts';
import type { Progress, Result } from '../protocol/result/result.ts';
import type { Spec } from '../protocol/spec/spec.ts';
import { EXIT_FAILED } from './exit.ts';
import { giveDataToSudoUser } from './files.ts';
import { catchInterruption, type Interruption } from './interruption.ts';
import { ProgressDisplay } from './output/progress.ts';

interface TestbedOptions extends SourceOptions {
  docker?: string;
}

/** A testbed for as long as one command needs it. */
export interface Session {
  client: ApiClient;
  display: ProgressDisplay;
  interruption: Interruption;
}

async function startPrivateTestbed(
  { data: dataDir, docker: dockerSocket }: TestbedOptions,
  display: ProgressDisplay,
): Promise<{ client: ApiClient; close(): Promise<void> }> {
  requireRoot();
  display.status('Starting a testbed');
  const [{ startEmbeddedTestbed }, { readableLogger }] = await Promise.all([
    import('../embedded/testbed.ts'),
    import('./output/log.ts'),
  ]);
  // What concerns an attempt arrives with its experiment's events.
  const logger = readableLogger(
    'error',
    (line, fields) => 'attemptId' in fields || display.note(line),
  );
  // Other users of this machine can reach its loopback, and the API is as sensitive as a shell.
  const token = randomUUID();
  const { url, close } = await startEmbeddedTestbed({
    dataDir,
    dockerSocket,
    host: '127.0.0.1',
    port: 0,
    token,
    resume: false,
    logger,
  });
  return { client: new ApiClient(url, token), close };
}

/** Uses the server if one is named, and else an embedded testbed that is gone again afterwards. */
export async function withTestbed(
  options: TestbedOptions,
  work: (session: Session) => Promise<void>,
): Promise<void> {
  const interruption = catchInterruption();
  const display = new ProgressDisplay();
  let close: (() => Promise<void>) | undefined;
  try {
    let client: ApiClient;
    if (options.server === undefined)
      ({ client, close } = await startPrivateTestbed(options, display));
    else client = new ApiClient(options.server, options.token);
    if (!interruption.signal.aborted) await work({ client, display, interruption });
  } finally {
    display.clear();
    await close?.();
    if (close) giveDataToSudoUser(options.data);
  }
  if (interruption.exitCode !== undefined) process.exitCode = interruption.exitCode;
}

async function follow(
  id: string,
  name: string,
  { client, display, interruption }: Session,
): Promise<void> {
  let progress: Progress | undefined;
  let phase = '';
  for await (const event of client.events(id, interruption.signal)) {
    if (event.type === 'progress') phase = event.phase;
    else if (event.type === 'state')
      progress = event.state === 'queued' ? undefined : event.progress;
    // An error also ends its attempt, and so comes again as a warning or in the result.
    else if (event.type === 'log' && event.level === 'warn')
      display.note(`warning: ${event.source}: ${event.message}`);
    if (event.type === 'disconnected') display.status(`${name}: lost the connection; trying again`);
    else if (progress)
      display.advance(name, progress, progress.runsFinished < progress.runsTotal ? phase : '');
    else if (event.type === 'state') display.status(`${name}: queued as ${id}`);
  }
}

/** Runs an experiment to its end, or cancels it on Ctrl-C. The process fails unless the experiment completes. */
export async function runExperiment(spec: Spec, session: Session): Promise<Result> {
  const { client, display, interruption } = session;
  const id = await client.submit(spec);
  await follow(id, spec.name, session);
  if (interruption.signal.aborted) {
    display.status(`Cancelling ${id}`);
    await client.cancel(id);
  }
  const result = await client.read(id);
  display.clear();
  if (result.state !== 'completed') process.exitCode = EXIT_FAILED;
  return result;
}
