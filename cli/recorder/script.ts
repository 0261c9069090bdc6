import { LIMITS } from '../../protocol/limits.ts';
import { toMs } from '../../protocol/spec/units.ts';
import { VERSION } from '../../util/installation.ts';
import { recordStalls } from './record-stalls.ts';

interface ScriptSettings {
  defaultMs: number;
  longestMs: number;
  mostStalls: number;
}

/** The script's command line. It is printed as `recordStalls` is, so the same rules bind it. */
async function main(record: typeof recordStalls, settings: ScriptSettings): Promise<void> {
  const MS_PER_UNIT: Record<string, number> = { ms: 1, s: 1e3, m: 6e4, min: 6e4, h: 36e5 };
  const typed = process.argv.slice(2).join(' ') || `${settings.defaultMs}ms`;
  const [, amount, unit = 's'] = /^(?:--for[ =])?([\d.]+) ?([a-z]+)?$/.exec(typed) || [];
  const durationMs = Number(amount) * Number(MS_PER_UNIT[unit]);
  if (!(durationMs >= 1 && durationMs <= settings.longestMs)) {
    const range = `1ms to ${settings.longestMs / 36e5}h`;
    console.error(`Give only a duration from ${range}, as in: node recorder.js 30s > stalls.csv`);
    process.exitCode = 2;
    return;
  }
  let isStopped = false;
  for (const [signal, number] of Object.entries({ SIGHUP: 1, SIGINT: 2, SIGTERM: 15 })) {
    process.on(signal, (): void => {
      isStopped = true;
      process.exitCode = 128 + number;
    });
  }
  console.error(`Recording for ${durationMs / 1e3} s. Ctrl-C ends it early.`);
  const { mostStalls } = settings;
  const recorded = await record({ durationMs, mostStalls, mustStop: (): boolean => isStopped });
  process.stdout.write(recorded.stallFile);
  console.error(recorded.notes.join('\n'));
}

/** A recorder that needs only Node, whether that takes it for CommonJS or for an ES module. */
export function recorderScript(defaultMs: number): string {
  const settings: ScriptSettings = {
    defaultMs,
    longestMs: toMs(LIMITS.runDuration),
    mostStalls: LIMITS.stallRows,
  };
  return `// Records this machine's stalls, for vflood-testbed ${VERSION}. It needs Node 10 or later.
// Usage: node recorder.js [DURATION] > stalls.csv
'use strict';

${recordStalls}

${main}

main(recordStalls, ${JSON.stringify(settings)}).catch((error) => {
    console.error(error);
    process.exitCode = 1;
});
`;
}
