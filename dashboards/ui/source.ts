import { type Context, createContext } from 'preact';
import { useContext } from 'preact/hooks';
import type { Artifact } from '../../protocol/result/evidence.ts';
import type { Result, Run } from '../../protocol/result/result.ts';
import type { Trace } from '../../protocol/result/trace.ts';

/** Where the views get a run's files: from the orchestrator, or from within a report. */
export interface Source {
  loadTrace(result: Result, run: Run, artifact: Artifact): Promise<Trace>;
  /** Absent where files cannot be downloaded. */
  artifactUrl?(result: Result, run: Run, artifact: Artifact): string;
}

export const SourceContext: Context<Source> = createContext<Source>({
  loadTrace: (): Promise<Trace> => Promise.reject(new Error('No source of traces was provided.')),
});

export function useSource(): Source {
  return useContext(SourceContext);
}

export interface ViewProps {
  result: Result;
  query: URLSearchParams;
}
