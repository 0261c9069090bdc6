import type { Artifact } from '../protocol/result/evidence.ts';
import type { Finding } from '../protocol/result/finding.ts';
import type { Result, Run } from '../protocol/result/result.ts';

/* Assembles the report without Node or the DOM, so the command and the dashboard make one file. */

export type ReadArtifact = (result: Result, run: Run, artifact: Artifact) => Promise<Uint8Array>;

interface ReportBundle {
  script: string;
  style: string;
}

export interface ReportData {
  results: Result[];
  findings?: Finding[];
  /** The text of each embedded trace, by `traceKey`. */
  traces: Record<string, string>;
}

export const REPORT_DATA_ID = 'report-data';

/** Traces beyond this are left out, so that a report can still be mailed. */
const TRACE_BUDGET_BYTES = 16_000_000;
const NO_NETWORK_POLICY =
  "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; font-src data:; img-src data: blob:";

export function traceKey(experimentId: string, runId: string, name: string): string {
  return `${experimentId}/${runId}/${name}`;
}

async function readTraces(
  results: Result[],
  readArtifact: ReadArtifact,
): Promise<ReportData['traces']> {
  const traces: ReportData['traces'] = {};
  let roomBytes = TRACE_BUDGET_BYTES;
  for (const result of results) {
    // First repetitions first: one trace of every point is worth more than every trace of one.
    const runs = result.points
      .flatMap((point) => point.runs)
      .sort((a, b) => a.repetition - b.repetition);
    for (const run of runs) {
      for (const artifact of run.artifacts) {
        if (artifact.kind !== 'trace' || artifact.bytes > roomBytes) continue;
        roomBytes -= artifact.bytes;
        const content = await readArtifact(result, run, artifact);
        traces[traceKey(result.id, run.id, artifact.name)] = new TextDecoder().decode(content);
      }
    }
  }
  return traces;
}

export async function reportPage(
  bundle: ReportBundle,
  results: Result[],
  read?: ReadArtifact,
  findings?: Finding[],
): Promise<string> {
  const data: ReportData = {
    results,
    findings,
    traces: read ? await readTraces(results, read) : {},
  };
  // An HTML parser ends or escapes a script at these sequences, wherever they stand.
  const json = JSON.stringify(data).replaceAll('<', '\\u003c');
  const script = bundle.script.replace(/<(?=\/script|!--)/gi, '\\x3c');
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${NO_NETWORK_POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>vflood-testbed report</title>
<style>${bundle.style}</style>
</head>
<body>
<noscript>This report draws its charts with JavaScript.</noscript>
<script type="application/json" id="${REPORT_DATA_ID}">${json}</script>
<script>${script}</script>
</body>
</html>
`;
}
