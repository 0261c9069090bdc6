import { formatRatio } from '../../analysis/wording/format.ts';
import { mean } from '../../util/statistics.ts';
import { CROWDED_SENDER, transfer } from '../support/specs.ts';
import { type TestbedClient, withOwnTestbed } from '../support/testbed.ts';
import type { Row } from './row.ts';

/*
 * `channel`: transfers from a guest beside two VMs at 60 %, in four runs of each kind, so that the
 * two kinds of `control` can be compared.
 */

const REPETITIONS = 4;
const TRANSFERS = { '100KB': 15, '1MB': 8, '10MB': 3 };
const CUT = [{ at: '0ms', do: 'cut-channel', guest: 'sender' }];
const VARIANTS = {
  none: { offload: 'none' },
  window: { offload: 'vflood', vflood: { control: 'window' } },
  channel: { offload: 'vflood', vflood: { control: 'channel' } },
  'cut channel': { offload: 'vflood', vflood: { control: 'channel' }, events: CUT },
};
type Size = keyof typeof TRANSFERS;
type Variant = keyof typeof VARIANTS;

async function measure(testbed: TestbedClient, size: Size, variant: Variant) {
  const { points } = await testbed.run({
    repetitions: REPETITIONS,
    hosts: CROWDED_SENDER,
    workload: transfer(size, TRANSFERS[size]),
    ...VARIANTS[variant],
  });
  const { metrics, runs, fidelity } = points[0]!;
  const counted = (name: string) =>
    runs.map(({ hosts }) => hosts.server!.guests.sender!.counters[name] ?? 0);
  const perTransfer = (name: string) => (mean(counted(name)) / TRANSFERS[size]).toFixed(1);
  const { median: medianMs, mean: meanMs } = metrics.completionMs!;
  const figures = [
    `median ${medianMs.toFixed(1)} ms, mean ${meanMs.toFixed(1)} ms`,
    variant !== 'none' &&
      `${perTransfer('channelMessagesDown')} messages down and ` +
        `${perTransfer('channelMessagesUp')} up for each transfer; ` +
        `buffer peak ${Math.max(...counted('vfloodBufferPeak'))} segments`,
    fidelity.verdict !== 'good' && fidelity.verdict,
  ];
  const what = `${size} from a crowded sender, ${variant}`;
  return { medianMs, row: { what, measured: figures.filter(Boolean).join('; ') } };
}

function withinATenth(what: string, ratio: number, baseline?: string): Row {
  const target = { text: 'within a tenth', isMet: Math.abs(ratio - 1) <= 0.1 };
  return { what, measured: `${formatRatio(ratio)}×`, baseline, target };
}

/** Whether the channel alone can carry vFlood's gain, and whether the gain goes when it is cut. */
export function channel(): Promise<Row[]> {
  return withOwnTestbed({}, async (testbed) => {
    const rows: Row[] = [];
    async function medianMs(size: Size, variant: Variant) {
      const measured = await measure(testbed, size, variant);
      rows.push(measured.row);
      return measured.medianMs;
    }
    const noneMs = await medianMs('100KB', 'none');
    const gainOf = async (variant: Variant) => noneMs / (await medianMs('100KB', variant));
    const windowGain = await gainOf('window');
    const channelGain = await gainOf('channel');
    const cutGain = await gainOf('cut channel');
    for (const size of ['1MB', '10MB'] as const)
      for (const variant of ['window', 'channel'] as const) await medianMs(size, variant);
    return [
      withinATenth("100KB with the channel cut: speed over none's", cutGain),
      withinATenth(
        "100KB: channel's gain over window's",
        channelGain / windowGain,
        `window gains ${formatRatio(windowGain)}×`,
      ),
      ...rows,
    ];
  });
}
