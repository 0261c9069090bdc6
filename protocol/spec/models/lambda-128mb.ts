import type { Model } from './kind.ts';
import { SERVERLESS_RECORDINGS } from './sources.ts';

export const LAMBDA_128MB: Model = {
  standsFor: 'An AWS Lambda function with 128 MB',
  settings: {
    scheduler: 'bandwidth',
    bandwidth: { period: '20ms', quota: '1.447ms', tick: '4ms', phase: '0ms' },
    // Only the tap's queue: Firecracker's thread that would fill the ring stops with the guest.
    rxRing: 1000,
  },
  source: SERVERLESS_RECORDINGS,
  checkedAgainst: 'stalls recorded on AWS Lambda by Lin, Ma and Shahrad',
  distance: '72 and 24 % of stalls last 56 and 36 ms, against 75 and 25 %',
  note: "The recordings are of a busy loop; that packets stop too follows from Firecracker's design.",
};
