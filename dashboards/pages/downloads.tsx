import type { VNode } from 'preact';
import { type ReadArtifact, reportPage } from '../../analysis/report-page.ts';
import { fileStem } from '../../analysis/wording/format.ts';
import type { Result } from '../../protocol/result/result.ts';
import { artifactUrl, experimentUrl, request } from '../client/api.ts';
import { ActionButton } from '../ui/action-button.tsx';
import { Button } from '../ui/controls.tsx';
import { experimentHref } from '../ui/route.ts';
import { saveFile } from '../ui/save-file.ts';

const readArtifact: ReadArtifact = async (...artifact): Promise<Uint8Array> =>
  new Uint8Array(await (await request(artifactUrl(...artifact))).arrayBuffer());

async function saveReport(result: Result): Promise<void> {
  const [script = '', style = ''] = await Promise.all(
    ['report/report.js', 'report/report.css'].map(async (url) => (await request(url)).text()),
  );
  const page = await reportPage({ script, style }, [result], readArtifact);
  saveFile(`${fileStem(result.spec.name)}.html`, 'text/html', page);
}

export function Downloads({ result }: { result: Result }): VNode {
  const stem = fileStem(result.spec.name);
  const files = [
    { label: 'Result (JSON)', below: '', name: `${stem}.json` },
    { label: 'Summary (CSV)', below: '/export.csv', name: `${stem}.csv` },
    { label: 'Every value (CSV)', below: '/export.csv?rows=values', name: `${stem}-values.csv` },
    { label: 'Logs (text)', below: '/logs', name: `${stem}.log` },
  ];
  const hasFiles = result.points.some(({ runs }) =>
    runs.some(({ artifacts }) => artifacts.length > 0),
  );
  return (
    <>
      <Button text="Download" popovertarget="downloads" class="menu-button" />
      <div id="downloads" class="menu" popover="auto">
        <ActionButton text="Report (HTML)" action={(): Promise<void> => saveReport(result)} />
        {files.map(({ label, below, name }) => (
          <a key={label} href={experimentUrl(result.id, below)} download={name}>
            {label}
          </a>
        ))}
        {hasFiles && <a href={experimentHref(result.id, 'runs')}>Captures and files, by run</a>}
      </div>
    </>
  );
}
