import type { CommandWorkload } from '../../protocol/spec/workloads/command/command.ts';
import { type PlacedStep, stepsOf } from '../../protocol/spec/workloads/command/steps.ts';
import type { WorkloadContext, WorkloadGuest } from '../workload.ts';
import { playStep } from './play-step.ts';
import { StepLife } from './step-life.ts';

/** Runs the user's programs, one stage after another across the guests. */
export async function playCommand(
  workload: CommandWorkload,
  guest: WorkloadGuest,
  context: WorkloadContext,
): Promise<void> {
  const all = stepsOf(workload);
  const { setup = [], steps, readyTimeout } = workload;
  const stages = setup.length + steps.length;
  const untilPassed = (stage: number): Promise<unknown> =>
    Promise.all(
      all
        .filter((each) => each.stage === stage)
        .map(({ index }) => context.waitFor(`passed/${index}`)),
    );
  const begun = untilPassed(setup.length - 1).then(() => context.begin());

  async function play(placed: PlacedStep): Promise<void> {
    const { step, index, stage } = placed;
    const life = new StepLife(step, guest, context.events);
    if (step.name) guest.steps.set(step.name, life);
    await (stage === setup.length ? begun : untilPassed(stage - 1));
    const phase =
      stage < setup.length
        ? `set-up ${stage + 1} of ${setup.length}`
        : `step ${stage - setup.length + 1} of ${steps.length}`;
    context.progress(phase, stage / stages);
    await playStep(placed, life, [guest, context], {
      readyTimeout,
      pass: (): Promise<void> => context.post(`passed/${index}`),
      untilLastStage: (): Promise<unknown> => untilPassed(stages - 1),
    }).catch((error: Error): never => {
      const what = `${step.run?.[0] ?? 'the image'} on ${step.on}`;
      throw new Error(
        `step ${step.name ?? index} (${what}): ${life.wasKilled ? 'an event killed it, and it ' : ''}${error.message}`,
      );
    });
  }

  await Promise.all([begun, ...all.filter(({ step }) => step.on === guest.name).map(play)]);
}
