import type { SourceOptions } from '../../library/stored-results.ts';
import type { Finding } from '../../protocol/result/finding.ts';
import type { Result } from '../../protocol/result/result.ts';
import { findingsOf } from '../../reproduction/findings.ts';
import { chooseParts } from '../../reproduction/parts.ts';
import { findEarlier } from '../../reproduction/resume.ts';
import { oneLine, print, styled, toJson, wrapped } from '../output/terminal.ts';
import { runOrFail, withTestbed } from '../session.ts';
import { reportPath, writeReport } from './report.ts';

interface Options extends SourceOptions {
  quick?: boolean;
  model?: string;
  fresh?: boolean;
  json?: boolean;
  output?: string;
}

const REPORT_FILE = 'reproduction.html';

function describeFinding({
  source,
  model,
  claim,
  paper,
  measured,
  agreement,
  fidelity,
}: Finding): string {
  const doubt = fidelity === 'good' ? '' : `; some runs were ${fidelity}`;
  const lines = [`${styled('bold', agreement.padEnd(7))}  ${source} under ${model}: ${claim}`];
  lines.push(wrapped(`paper: ${paper}`, 9), wrapped(`here:  ${oneLine(measured)}${doubt}`, 9));
  return lines.join(`\n${' '.repeat(9)}`);
}

export async function reproduce(presets: string[], options: Options): Promise<void> {
  const parts = await chooseParts(presets, options.quick === true, options.model);
  await withTestbed(options, async (session): Promise<void> => {
    const { client, display, signal } = session;
    const results: Result[] = [];
    const findings: Finding[] = [];
    for (const [index, { study, spec }] of parts.entries()) {
      const { reusable, remark } = options.fresh ? {} : await findEarlier(spec, client);
      display.note(`${index + 1} of ${parts.length}: ${spec.name}${remark ? `, ${remark}` : ''}`);
      const result = reusable ?? (await runOrFail(spec, session));
      if (signal.aborted)
        return display.note('Interrupted. Without --fresh, the next call goes on from here.');
      const found = await findingsOf(study, result, client);
      display.clear();
      if (!options.json) print(found.map(describeFinding).join('\n'));
      results.push(result);
      findings.push(...found);
    }
    if (options.json) print(toJson({ findings }));
    await writeReport(results, client, reportPath(options, REPORT_FILE), findings);
  });
}
