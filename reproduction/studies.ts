import * as claims from './claims.ts';

/** One experiment of the paper's evaluation. */
export interface Study {
  source: string;
  preset: string;
  /** Overrides that bound its time under a named model, if its preset has only a count. */
  bounds?: string[];
  /** Overrides for `--quick`. They cut counts, times and sizes, and change nothing of the model. */
  quick: string[];
  claims: claims.Claim[];
}

const THREE_SIZES = 'sweep.workload.size=[50KB, 250KB, 1MB]';
/** The presets' counts suit `turns`. On a crowded Xen host, 100 KB can take a second or more. */
const A_MINUTE_A_RUN = ['workload.duration=1min'];

function figure(number: string): Omit<Study, 'quick' | 'claims'> {
  return { source: `Figure ${number}`, preset: `paper-figure-${number}` };
}

export const STUDIES: Study[] = [
  {
    ...figure('4'),
    quick: [],
    claims: [claims.FAR_FLOWS_FILL_THE_BUFFER],
  },
  {
    ...figure('6'),
    bounds: A_MINUTE_A_RUN,
    quick: ['workload.duration=10s'],
    claims: [claims.SHORT_FLOW_GAIN],
  },
  {
    ...figure('7'),
    bounds: A_MINUTE_A_RUN,
    quick: ['workload.duration=2.5s', 'workload.count=30', 'sweep.workload.size=[100KB]'],
    claims: [claims.gainsThroughout('at every size, with 2 to 5 VMs')],
  },
  {
    ...figure('8'),
    bounds: A_MINUTE_A_RUN,
    quick: ['workload.duration=1.5s', THREE_SIZES],
    claims: [claims.LONE_VM_GAIN],
  },
  {
    ...figure('9'),
    bounds: A_MINUTE_A_RUN,
    quick: ['sweep.(workload.size, workload.count)=[[10MB, 4], [100MB, 1]]'],
    claims: [claims.largeFlowGain('10MB'), claims.largeFlowGain('100MB')],
  },
  {
    ...figure('10'),
    bounds: A_MINUTE_A_RUN,
    quick: ['workload.duration=2s', 'workload.count=30', 'sweep.workload.size=[100KB, 250KB]'],
    claims: [claims.gainsThroughout('at every size and load'), claims.BEST_GAIN],
  },
  {
    ...figure('11'),
    bounds: A_MINUTE_A_RUN,
    quick: [
      'workload.duration=2.5s',
      'sweep.(workload.size, workload.count)=' +
        '[[50KB, 30], [170KB, 30], [250KB, 30], [340KB, 30], [400KB, 30], [1MB, 30]]',
    ],
    claims: [claims.peakFor(240, 'about 340 KB')],
  },
  {
    source: 'Figure 11, other rings',
    preset: 'ring-size',
    bounds: A_MINUTE_A_RUN,
    quick: ['workload.count=4'],
    claims: [claims.peakFor(120, 'implied: 170 KB'), claims.peakFor(480, 'implied: 680 KB')],
  },
  {
    ...figure('12a'),
    bounds: A_MINUTE_A_RUN,
    quick: ['workload.duration=2.5s'],
    claims: [claims.concurrentGain(10), claims.concurrentGain(100)],
  },
  {
    ...figure('12b'),
    quick: ['workload.duration=3s', 'workload.alongside.far.duration=3s'],
    claims: [claims.policyBeats('fair', 'none'), claims.policyBeats('prioritized', 'fair')],
  },
  {
    source: 'Table 1',
    preset: 'olio-paper',
    quick: [
      'workload.stagger=25ms',
      'workload.rampUp=4s',
      'workload.steady=15s',
      'workload.rampDown=0s',
    ],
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
    quick: [],
    claims: [claims.ROUTINE_COSTS],
  },
];
