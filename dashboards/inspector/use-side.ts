import { useMemo } from 'preact/hooks';
import type { Artifact } from '../../protocol/result/evidence.ts';
import type { Point, Result, Run } from '../../protocol/result/result.ts';
import type { Trace } from '../../protocol/result/trace.ts';
import { useSource } from '../ui/source.ts';
import { type Loaded, useLoaded } from '../ui/use-loaded.ts';
import { type FlowStory, type FlowSummary, flowsOf, storyOf, typicalFlow } from './flow-story.ts';

export interface TracedRun {
  point: Point;
  run: Run;
  label: string;
}

/** One half of the inspector: a run, its trace of one host, and one flow of that. */
export interface Side {
  /** The key of this side's run in the URL's query. The key of its flow adds "Flow". */
  param: string;
  traced?: TracedRun;
  trace: Loaded<Trace | null>;
  flows: FlowSummary[];
  flow?: FlowSummary;
  story?: FlowStory;
}

export function hostOf({ name }: Artifact): string {
  return name.replace(/\.trace\.json$/, '');
}

export function tracesOf(run: Run): Artifact[] {
  return run.artifacts.filter(({ kind }) => kind === 'trace');
}

export function useSide(
  result: Result,
  query: URLSearchParams,
  param: string,
  traced?: TracedRun,
  host?: string,
): Side {
  const { loadTrace } = useSource();
  const artifact = traced && tracesOf(traced.run).find((each) => hostOf(each) === host);
  const trace = useLoaded(`${result.id}/${traced?.run.id}/${artifact?.name}`, async () =>
    traced && artifact ? loadTrace(result, traced.run, artifact) : null,
  );
  const flows = useMemo(() => (trace.value ? flowsOf(trace.value) : []), [trace.value]);
  const asked = Number(query.get(`${param}Flow`));
  const flow = useMemo(() => flows[asked - 1] ?? typicalFlow(flows), [flows, asked]);
  const story = useMemo(
    () => (trace.value && flow ? storyOf(trace.value, flow) : undefined),
    [trace.value, flow],
  );
  return { param, traced, trace, flows, flow, story };
}
