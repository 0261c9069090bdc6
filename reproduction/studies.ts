import * as claims from './claims.ts';

/** One experiment of the paper's evaluation. */
export interface Study {
  source: string;
  preset: string;
  /**
   * Overrides that size the whole evaluation for 90 minutes on two cores. They cut counts,
   * times and sizes, and change nothing of the model.
   */
  cuts: string[];
  /** Deeper ones for `--quick`, which come after those. */
  quick: string[];
  claims: claims.Claim[];
}

const THREE_SIZES = 'sweep.workload.size=[50KB, 250KB, 1MB]';
/** On a crowded Xen host even 100 KB can take a second or more, so runs are bounded by time. */
const seconds = (count: number): string => `workload.duration=${count}s`;
const sizesUpTo30Times = (sizes: string[]): string =>
  `sweep.(workload.size, workload.count)=[${sizes.map((size) => `[${size}, 30]`).join(', ')}]`;

function figure(number: string): Pick<Study, 'source' | 'preset'> {
  return { source: `Figure ${number}`, preset: `paper-figure-${number}` };
}

export const STUDIES: Study[] = [
  {
    ...figure('4'),
    cuts: [],
    quick: [],
    claims: [claims.FAR_FLOWS_FILL_THE_BUFFER],
  },
  {
    ...figure('6'),
    cuts: [seconds(15)],
    quick: [seconds(10)],
    claims: [claims.SHORT_FLOW_GAIN],
  },
  {
    ...figure('7'),
    cuts: [seconds(2.5), 'workload.count=30', THREE_SIZES],
    quick: ['sweep.workload.size=[100KB]'],
    claims: [claims.gainsThroughout('at every size, with 2 to 5 VMs')],
  },
  {
    ...figure('8'),
    cuts: [seconds(3), THREE_SIZES],
    quick: [seconds(1.5)],
    claims: [claims.LONE_VM_GAIN],
  },
  {
    ...figure('9'),
    cuts: [seconds(60), 'sweep.(workload.size, workload.count)=[[10MB, 4], [100MB, 1]]'],
    quick: [],
    claims: [claims.largeFlowGain('10MB'), claims.largeFlowGain('100MB')],
  },
  {
    ...figure('10'),
    cuts: [seconds(3), 'workload.count=30', THREE_SIZES],
    quick: [seconds(2), 'sweep.workload.size=[100KB, 250KB]'],
    claims: [claims.gainsThroughout('at every size and load'), claims.BEST_GAIN],
  },
  {
    ...figure('11'),
    cuts: [
      // Sizes near the peak differ by one round in nine, which takes many transfers to see.
      seconds(20),
      sizesUpTo30Times(['50KB', '100KB', '170KB', '250KB', '340KB', '400KB', '1MB']),
    ],
    quick: [seconds(2.5), sizesUpTo30Times(['50KB', '170KB', '250KB', '340KB', '400KB', '1MB'])],
    claims: [claims.peakFor(240, 'about 340 KB')],
  },
  {
    source: 'Figure 11, other rings',
    preset: 'ring-size',
    cuts: [seconds(60), 'workload.count=4'],
    quick: [],
    claims: [claims.peakFor(120, 'implied: 170 KB'), claims.peakFor(480, 'implied: 680 KB')],
  },
  {
    ...figure('12a'),
    cuts: [seconds(4)],
    quick: [seconds(2.5)],
    claims: [claims.concurrentGain(10), claims.concurrentGain(100)],
  },
  {
    ...figure('12b'),
    cuts: [seconds(4), 'workload.alongside.far.duration=4s'],
    quick: [seconds(3), 'workload.alongside.far.duration=3s'],
    claims: [claims.policyBeats('fair', 'none'), claims.policyBeats('prioritized', 'fair')],
  },
  {
    source: 'Table 1',
    preset: 'olio-paper',
    // Faban's rule would leave out too much of so short a steady state.
    cuts: [
      'workload.rampUp=15s',
      'workload.steady=30s',
      'workload.rampDown=0s',
      'workload.counting=ends',
    ],
    quick: ['workload.rampUp=10s', 'workload.steady=10s'],
    claims: [
      claims.OLIO_BASELINE,
      claims.olioGain('vflood', 'vFlood'),
      claims.olioGain('vsnoop', 'vSnoop'),
      claims.olioGain('both', 'both'),
    ],
  },
  {
    source: 'Table 2',
    preset: 'paper-table-2',
    cuts: [seconds(10)],
    quick: [],
    claims: [claims.ROUTINE_COSTS],
  },
];
