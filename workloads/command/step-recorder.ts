import { text as readText } from 'node:stream/consumers';
import { LIMITS } from '../../protocol/limits.ts';
import { startAndEnd } from '../../protocol/result/output-allowance.ts';
import { isSeries, type OutputMetric } from '../../protocol/spec/workloads/command/metric.ts';
import type { PlacedStep } from '../../protocol/spec/workloads/command/steps.ts';
import { monotonicMs } from '../../util/clock.ts';
import { messageOf } from '../../util/errors.ts';
import { allOrFirstError } from '../../util/promises.ts';
import type { WorkloadContext, WorkloadGuest } from '../workload.ts';
import { LiveLines } from './live-lines.ts';
import { glimpse, readMetric, readTimesSec } from './output-metrics.ts';
import { BUFFERING_ADVICE, STREAMS, StepOutput, type Stream } from './step-output.ts';
import { readWorkFile } from './work-files.ts';

const PASS_ON_EVERY_MS = 200;
/** A series keeps at most so many samples of each such span, or of its own times. */
const [MOST_LIVE_SAMPLES, MOST_TIMED_SAMPLES] = [10, 5000];
const [LEAST_BURST_VALUES, LEAST_SILENCE_MS] = [5, 1000];
const STREAM_NAMES = { stdout: 'standard output', stderr: 'standard error' };

type Timed = { atMs: number; value: number };

/** Keeps the least and the greatest of each group, since a stall shows as an outlier. */
function thinned(all: Timed[], most: number): Timed[] {
  if (all.length <= most) return all;
  const size = Math.ceil((2 * all.length) / most);
  return Array.from({ length: Math.ceil(all.length / size) }, (_, group) =>
    all.slice(group * size, (group + 1) * size).sort((a, b) => a.value - b.value),
  ).flatMap((sorted) => [...new Set([sorted[0], sorted.at(-1)])] as Timed[]);
}

function streamOf({ file, from = 'stdout' }: OutputMetric): Stream | undefined {
  return file === undefined ? from : undefined;
}

/** Shows a step's output and series while it runs, and keeps its output, metrics and files. */
export class StepRecorder {
  readonly output: StepOutput;
  private readonly metrics: [string, OutputMetric][];
  private readonly begunSeries = new Set<string>();
  private readonly startedAtMs = monotonicMs();
  private readonly live = { stdout: new LiveLines(), stderr: new LiveLines() };
  private readonly lines: ReturnType<StepOutput['watch']>;
  private readonly timer = setInterval(() => this.passOn(false), PASS_ON_EVERY_MS).unref();

  constructor(
    private readonly placed: PlacedStep,
    private readonly guest: WorkloadGuest,
    private readonly context: WorkloadContext,
  ) {
    this.metrics = Object.entries(placed.step.metrics ?? {});
    this.output = new StepOutput((stream) =>
      this.metrics.some(([, metric]) => streamOf(metric) === stream)
        ? LIMITS.metricSourceCharacters
        : LIMITS.stepOutputCharacters,
    );
    this.lines = this.output.watch();
  }

  stopShowing(): void {
    clearInterval(this.timer);
    this.passOn(true);
  }

  keepOutput(exitCode: number): void {
    const { index, step } = this.placed;
    const texts = STREAMS.map((stream) => this.output.text(stream));
    const [stdout = '', stderr = ''] = texts.map((text) =>
      startAndEnd(text, LIMITS.stepOutputCharacters),
    );
    const truncated = STREAMS.some(
      (stream, at) =>
        this.output.isCut(stream) || (texts[at]?.length ?? 0) > LIMITS.stepOutputCharacters,
    );
    const { name, on } = step;
    this.context.record({
      outputs: [{ step: index, name, on, exitCode, stdout, stderr, truncated }],
    });
  }

  /** One that is missing does not cost the others. */
  async keepFiles(): Promise<void> {
    const { index, step } = this.placed;
    const kept = (step.collect ?? []).map(async (path): Promise<void> => {
      const content = await readWorkFile(this.guest.workDir, path);
      await this.context.keepFile(`step${index}-${path.replaceAll('/', '--')}`, content);
    });
    await allOrFirstError(kept);
  }

  async keepMetrics(): Promise<void> {
    for (const [name, metric] of this.metrics) {
      try {
        const text = await this.sourceOf(metric);
        const observed = readMetric(metric, text);
        this.context.record({ observations: { [name]: observed } });
        if (!isSeries(metric)) continue;
        if (metric.seriesAt === undefined) {
          const doubt = `The values of ${name} span lines, so they have no times. Give the metric seriesAt.`;
          if (!this.begunSeries.has(name)) this.context.record({ doubts: [doubt] });
          continue;
        }
        const timed = readTimesSec(metric, text, observed.values.length).map((sec, at) => ({
          atMs: this.startedAtMs + sec * 1000,
          value: observed.values[at] as number,
        }));
        this.sample(name, thinned(timed, MOST_TIMED_SAMPLES));
      } catch (error) {
        const source = metric.file ?? STREAM_NAMES[metric.from ?? 'stdout'];
        throw new Error(
          `gave no metric ${name} in ${source}: ${messageOf(error)}${this.hintFor(metric)}`,
        );
      }
    }
  }

  private async sourceOf(metric: OutputMetric): Promise<string> {
    const most = LIMITS.metricSourceCharacters;
    const { file, from = 'stdout' } = metric;
    if (file !== undefined) return readText(await readWorkFile(this.guest.workDir, file, most));
    if (this.output.isCut(from)) throw new Error(`it is longer than ${most} characters`);
    return this.output.text(from);
  }

  private hintFor(metric: OutputMetric): string {
    const own = streamOf(metric);
    const found = STREAMS.filter(
      (stream) => glimpse(metric, [this.output.text(stream)])[0]?.length,
    );
    if (!own || !found[0] || found.includes(own)) return '';
    return `. It does match in ${STREAM_NAMES[found[0]]}; give the metric \`from: ${found[0]}\``;
  }

  private passOn(isLast: boolean): void {
    const { name, on, run } = this.placed.step;
    const all = this.lines.take();
    for (const stream of STREAMS) {
      const lines = all.filter((each) => each.stream === stream);
      const text = this.live[stream].shown(lines, isLast);
      if (text === undefined) continue;
      this.context.show(name ?? [on, run?.[0]?.split('/').at(-1)].join(' ').trim(), stream, text);
      for (const [metricName, metric] of this.metrics) {
        if (!metric.series || metric.seriesAt !== undefined || streamOf(metric) !== stream)
          continue;
        // Lines without JSON in them are no fault here.
        const texts = lines.map(({ text }) => (metric.json === undefined ? text : `${text}\n{}`));
        const timed = glimpse(metric, texts).flatMap((values, at) =>
          values.map((value) => ({ atMs: lines[at]?.atMs ?? 0, value })),
        );
        this.checkFirstSamples(metricName, timed);
        this.sample(metricName, thinned(timed, MOST_LIVE_SAMPLES));
      }
    }
  }

  /** A series that begins late and with a burst has most likely waited in a buffer. */
  private checkFirstSamples(name: string, timed: Timed[]): void {
    const [first] = timed;
    if (!first || this.begunSeries.has(name)) return;
    this.begunSeries.add(name);
    const isBurst = timed[LEAST_BURST_VALUES - 1]?.atMs === first.atMs;
    if (!isBurst || first.atMs - this.startedAtMs < LEAST_SILENCE_MS) return;
    const doubt = `The values of ${name} came in a burst, so their times may be wrong: ${BUFFERING_ADVICE}. Or give the metric seriesAt.`;
    this.context.record({ doubts: [doubt] });
  }

  private sample(name: string, timed: Timed[]): void {
    for (const { atMs, value } of timed) this.context.sample({ [name]: value }, atMs);
  }
}
