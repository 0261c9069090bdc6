import type { Model } from './kind.ts';
import { SERVERLESS_RECORDINGS } from './sources.ts';

export const GOOGLE_FUNCTIONS_QUARTER_CPU: Model = {
  standsFor: 'A first-generation Google Cloud function with 0.25 vCPU',
  settings: { scheduler: 'bandwidth', bandwidth: { period: '100ms', quota: '25ms', tick: '1ms' } },
  source: SERVERLESS_RECORDINGS,
  checkedAgainst: 'stalls recorded on Google Cloud Functions by Lin, Ma and Shahrad',
  distance: 'the median stall and run are within 3 %, and the share of a CPU is 25 % against 29 %',
  note: 'The recordings also have short gaps and long free runs, which a quota lacks, and do not show whether packets stop.',
};
