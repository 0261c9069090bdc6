import { readFile } from 'node:fs/promises';
import { type ReadArtifact, reportPage } from '../../analysis/report-page.ts';
import type { Finding } from '../../protocol/result/finding.ts';
import type { Result } from '../../protocol/result/result.ts';
import { builtFile } from '../../util/installation.ts';

/**
 * One HTML file that shows the results with the dashboard's own views, and needs no server or
 * network. Given `readArtifact`, it also holds the traces, for the flow inspector. Given
 * `findings`, it opens with them.
 */
export async function renderReport(
  results: Result | Result[],
  readArtifact?: ReadArtifact,
  findings?: Finding[],
): Promise<string> {
  const [script, style] = await Promise.all([
    readFile(builtFile('dashboards/public/report/report.js'), 'utf8'),
    readFile(builtFile('dashboards/public/report/report.css'), 'utf8'),
  ]);
  return reportPage({ script, style }, [results].flat(), readArtifact, findings);
}
