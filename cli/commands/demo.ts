import type { SourceOptions } from '../../library/stored-results.ts';
import type { Result } from '../../protocol/result/result.ts';
import { loadSpec } from '../load-spec.ts';
import { describeResult } from '../output/result-text.ts';
import { oneLine, print, tell, wrapped } from '../output/terminal.ts';
import { runOrFail, withTestbed } from '../session.ts';
import { reportPath, writeReport } from './report.ts';

/** Each with its overrides. Olio's runs cannot go side by side, and there is time for nine. */
const PRESETS = { 'short-flows': [], olio: ['repetitions=3', 'sweep.offload=[none, vflood]'] };
const REPORT_FILE = 'demo-report.html';
const INTRODUCTION = [
  'A VM that shares a CPU core spends most of its time waiting for its turn, and so do its TCP',
  'acknowledgements. vFlood lets the host send for it meanwhile. Two experiments with real',
  'programs and real Linux TCP now compare it with vanilla TCP, and with a core of its own.',
].join(' ');

export async function demo(options: SourceOptions & { output?: string }): Promise<void> {
  const specs = await Promise.all(
    Object.entries(PRESETS).map(([name, set]) => loadSpec(name, { ...options, set })),
  );
  await withTestbed(options, async (session): Promise<void> => {
    session.display.clear();
    print(`${wrapped(INTRODUCTION)}\n`);
    const results: Result[] = [];
    for (const { spec } of specs) {
      const result = await runOrFail(spec, session);
      print(`${describeResult(result)}\n`);
      if (session.signal.aborted) return;
      print(`${wrapped(`In short: ${oneLine(result.summary?.[0] ?? '')}`)}\n`);
      results.push(result);
    }
    await writeReport(results, session.client, reportPath(options, REPORT_FILE));
    const next = process.env.npm_lifecycle_event === 'demo' ? 'npm start' : 'vflood up';
    tell(`Next: "${next}" keeps a testbed up, with its dashboard.`);
  });
}
