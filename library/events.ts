import type { Progress } from '../protocol/result/result.ts';

interface OfExperiment {
  /** The id under which the result is stored. */
  id: string;
  /** The spec's `name`. */
  name: string;
}

/** What `run` tells while it works. Later releases may add types, so ignore any that is new. */
export type RunEvent =
  /** A private testbed is starting. Never sent with `server`. */
  | { type: 'starting' }
  /** The experiment waits for agents: for busy ones, unless `waiting` names those that are away. */
  | ({ type: 'queued'; waiting?: Progress['waiting'] } & OfExperiment)
  /** `phase` says in words what the current run is doing, and may be empty. */
  | ({ type: 'progress'; progress: Progress; phase: string } & OfExperiment)
  /** Whole lines that a step has printed, without the last line end. A flood of them is thinned. */
  | ({
      type: 'output';
      run: string;
      step: string;
      stream: 'stdout' | 'stderr';
      text: string;
    } & OfExperiment)
  /** The connection to the server is lost. `run` tries again for two minutes. */
  | ({ type: 'disconnected' } & OfExperiment)
  /** The signal has fired, and the experiment is being stopped. */
  | ({ type: 'cancelling' } & OfExperiment)
  /** Something that a person should know, but that does not stop the experiment. */
  | { type: 'warning'; about: 'spec' | 'experiment' | 'testbed' | 'clean-up'; message: string };
