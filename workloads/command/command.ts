import type { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { LIMITS } from '../../protocol/limits.ts';
import type { Output } from '../../protocol/result/evidence.ts';
import { toMs } from '../../protocol/spec/units.ts';
import type { CommandWorkload, Step } from '../../protocol/spec/workloads/command.ts';
import type { GuestProgram, WorkloadContext, WorkloadGuest } from '../workload.ts';
import { readMetric } from './output-metrics.ts';
import { readWorkFile, writeWorkFile } from './work-files.ts';

const READY_POLL_MS = 10;
/** A one-shot server, such as `iperf3 -s -1`, needs a few turns to end after its client has. */
const LINGER_MS = 500;
const QUOTED_CHARACTERS = 300;

/** Reads a stream to its end and keeps its start. */
async function capture(stream: Readable): Promise<{ text: string; truncated: boolean }> {
  const chunks: Buffer[] = [];
  let bytes = 0;
  for await (const chunk of stream) {
    if (bytes < LIMITS.stepOutputBytes) chunks.push(chunk);
    bytes += chunk.length;
  }
  return {
    text: Buffer.concat(chunks).toString('utf8', 0, LIMITS.stepOutputBytes),
    truncated: bytes > LIMITS.stepOutputBytes,
  };
}

class RunningStep {
  /** Resolves once the program has ended and its output, metrics and files are recorded. */
  readonly finished: Promise<void>;
  private readonly program: GuestProgram;
  private hasExited = false;
  private wasStopped = false;

  constructor(
    private readonly step: Step,
    private readonly index: number,
    private readonly guest: WorkloadGuest,
    private readonly context: WorkloadContext,
  ) {
    context.log(`step ${index}: ${step.run.join(' ')}`);
    this.program = guest.spawn(step.run, { env: step.env });
    this.program.stdin.end();
    this.finished = this.follow();
  }

  async untilListening(port: number, timeout: string): Promise<void> {
    const deadlineMs = performance.now() + toMs(timeout);
    while (!this.guest.isListening(port)) {
      if (this.hasExited) {
        await this.finished;
        // A server may leave a daemon behind, which opens the port later.
        if (!this.guest.hasPrograms()) throw new Error(`ended before it listened on port ${port}`);
      }
      if (performance.now() > deadlineMs) {
        await this.stopNow().catch((): void => {});
        throw new Error(`did not listen on port ${port} within ${timeout}`);
      }
      await sleep(READY_POLL_MS);
    }
  }

  async stop(): Promise<void> {
    await Promise.race([this.program.exited, sleep(LINGER_MS)]);
    await this.stopNow();
  }

  private async stopNow(): Promise<void> {
    this.wasStopped = !this.hasExited;
    await this.program.stop();
    await this.finished;
  }

  private async follow(): Promise<void> {
    const { stdout, stderr, exited } = this.program;
    const [out, errors, exitCode] = await Promise.all([capture(stdout), capture(stderr), exited]);
    this.hasExited = true;
    const output: Output = {
      step: this.index,
      on: this.step.on,
      exitCode,
      stdout: out.text,
      stderr: errors.text,
      truncated: out.truncated || errors.truncated,
    };
    this.context.record({ outputs: [output] });
    if (exitCode !== 0 && !this.wasStopped && !this.step.allowFailure) {
      const lastWords = (errors.text.trim() || out.text.trim()).slice(-QUOTED_CHARACTERS);
      throw new Error(`exited with code ${exitCode}${lastWords && `: ${lastWords}`}`);
    }

    for (const [name, metric] of Object.entries(this.step.metrics ?? {})) {
      try {
        if (out.truncated)
          throw new Error(
            `the output is longer than the ${LIMITS.stepOutputBytes} bytes that are kept`,
          );
        this.context.record({ observations: { [name]: readMetric(metric, out.text) } });
      } catch (error) {
        throw new Error(`gave no metric ${name}: ${(error as Error).message}`);
      }
    }
    for (const path of this.step.collect ?? []) {
      const content = await readWorkFile(this.guest.workDir, path);
      await this.context.keepFile(`step${this.index}-${path.replaceAll('/', '--')}`, content);
    }
  }
}

/** Runs the user's programs, one step after another across the guests. */
export async function playCommand(
  { steps, readyTimeout }: CommandWorkload,
  guest: WorkloadGuest,
  context: WorkloadContext,
): Promise<void> {
  const passedKey = (index: number): string => `passed/${index}`;

  async function playStep(step: Step, index: number): Promise<void> {
    if (index > 0) await context.waitFor(passedKey(index - 1));
    context.progress(`step ${index + 1} of ${steps.length}`, index / steps.length);
    for (const [path, content] of Object.entries(step.files ?? {}))
      await writeWorkFile(guest.workDir, path, content);
    const running = new RunningStep(step, index, guest, context);

    async function accompany(): Promise<void> {
      if (!step.background) await running.finished;
      else if (step.ready) await running.untilListening(step.ready.port, readyTimeout);
      await context.post(passedKey(index));
      if (!step.background) return;
      await context.waitFor(passedKey(steps.length - 1));
      await running.stop();
    }
    await Promise.all([running.finished, accompany()]);
  }

  await context.begin();
  const mine = [...steps.entries()].filter(([, step]) => step.on === guest.name);
  await Promise.all(
    mine.map(([index, step]) =>
      playStep(step, index).catch((error: Error): never => {
        throw new Error(`step ${index} (${step.run[0]} on ${step.on}): ${error.message}`);
      }),
    ),
  );
}
