import { setTimeout as sleep } from 'node:timers/promises';
import { toMs } from '../../protocol/spec/units.ts';
import type { PlacedStep } from '../../protocol/spec/workloads/command/steps.ts';
import { deferred } from '../../util/promises.ts';
import type { WorkloadContext, WorkloadGuest } from '../workload.ts';
import { type Condition, conditionsOf } from './readiness.ts';
import type { Ending, StepLife } from './step-life.ts';
import { StepRecorder } from './step-recorder.ts';
import { writeWorkFile } from './work-files.ts';

/** A one-shot server, such as `iperf3 -s -1`, needs a few turns to end after its client has. */
const LINGER_MS = 500;
/** Once the run has failed, a server gets this long to write its last words. */
const SALVAGE_GRACE_MS = 1000;

export interface StepCues {
  readyTimeout: string;
  /** Lets the next stage begin. */
  pass(): Promise<void>;
  untilLastStage(): Promise<unknown>;
}

/** Plays one step, from its files to its record. */
export async function playStep(
  placed: PlacedStep,
  life: StepLife,
  [guest, context]: [WorkloadGuest, WorkloadContext],
  cues: StepCues,
): Promise<void> {
  const { step, index } = placed;
  for (const [path, content] of Object.entries(step.files ?? {}))
    await writeWorkFile(guest.workDir, path, content);
  context.log(`step ${step.name ?? index}: ${step.run?.join(' ') ?? "the guest's image"}`);
  const recorder = new StepRecorder(placed, guest, context);
  const { output } = recorder;
  const conditions = [...conditionsOf(step.ready, guest, output)];
  const ended = life
    .run(output)
    .finally(() => recorder.stopShowing())
    .then((ending): Ending => {
      recorder.keepOutput(ending.exitCode);
      return ending;
    });
  const collected = ended.then(() => recorder.keepFiles());
  const salvaged = collected.catch((error: Error) =>
    context.log(`step ${index}: ${error.message}`),
  );
  context.onFailure((): Promise<unknown> => {
    life.stop(SALVAGE_GRACE_MS);
    return salvaged;
  });
  const isReady = deferred();

  async function finish(): Promise<void> {
    const { exitCode, hasFailed } = await ended;
    if (hasFailed) throw new Error(`exited with code ${exitCode}${output.lastWords}`);
    // That it never got ready says more than a missing metric would.
    await isReady.promise;
    context.signal.throwIfAborted();
    await recorder.keepMetrics();
    await collected;
  }

  async function untilMet(condition: Condition, patience: AbortSignal): Promise<void> {
    const [present, past] = condition.words;
    for (let seen = ''; ; await sleep(condition.pollMs, undefined, { signal: context.signal })) {
      // A server may leave a daemon behind, which opens the port later.
      const isHopeless = life.isOver && (condition.needsProgram || !guest.hasPrograms());
      const outcome = await condition.look(patience);
      if (outcome === true) return condition.close?.();
      seen = outcome || seen;
      if (isHopeless) throw new Error(`ended before it ${past}${output.lastWords}`);
      if (!patience.aborted) continue;
      const detail = seen && ` (${seen})`;
      throw new Error(`did not ${present} within ${cues.readyTimeout}${detail}${output.lastWords}`);
    }
  }

  async function accompany(finished: Promise<void>): Promise<void> {
    const patience = AbortSignal.timeout(toMs(cues.readyTimeout));
    await Promise.all(conditions.map((condition) => untilMet(condition, patience)));
    isReady.resolve();
    if (!step.background) await finished;
    await cues.pass();
    if (!step.background) return;
    await cues.untilLastStage();
    await Promise.race([ended, sleep(LINGER_MS)]);
    life.stop();
  }

  const finished = finish();
  await Promise.all([finished, accompany(finished)]);
}
