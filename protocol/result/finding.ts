import type { Fidelity } from './result.ts';

/** One of the paper's claims beside what was measured here. */
export interface Finding {
  /** Such as "Figure 6". */
  source: string;
  claim: string;
  /** The paper's figure, as a reference only. */
  paper: string;
  /** A name for `like`, or `turns`. */
  model: string;
  /** That model's. */
  scheduler: string;
  /** With its 95 % interval. */
  measured: string;
  agreement: 'agrees' | 'differs' | 'unclear';
  fidelity: Fidelity['verdict'];
  experimentId: string;
}
