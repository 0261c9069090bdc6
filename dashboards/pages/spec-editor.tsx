import type { VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { plural } from '../../analysis/wording/format.ts';
import type { Validation } from '../../protocol/api.ts';
import type { Attachments } from '../../protocol/spec/files/attachments.ts';
import { ApiError, getResult, listPresets, startSpec, validateSpec } from '../client/api.ts';
import { ActionButton } from '../ui/action-button.tsx';
import { Button } from '../ui/controls.tsx';
import { experimentHref, useRoute, useTitle } from '../ui/route.ts';
import { Await, Message, Notice } from '../ui/states.tsx';
import { useLoaded } from '../ui/use-loaded.ts';
import { specText } from '../views/experiment-page.tsx';
import { AttachedFiles } from './attached-files.tsx';
import type { CodeEditor, EditorMark } from './code-editor.ts';
import { sizeText } from './presets.tsx';

const TYPING_PAUSE_MS = 300;
const DEFAULT_PRESET = 'short-flows';
const MOST_FINDINGS = 20;

interface Check {
  /** The text that was checked. */
  text: string;
  findings: EditorMark[];
  valid?: Validation;
  /** Why it could not be checked. */
  failure?: string;
}

async function check(text: string, files: Attachments): Promise<Check> {
  try {
    const valid = await validateSpec(text, files);
    return {
      text,
      valid,
      findings: valid.warnings.map((issue) => ({ ...issue, severity: 'warning' })),
    };
  } catch (error) {
    const issues = error instanceof ApiError ? error.issues : [];
    if (issues.length === 0) return { text, findings: [], failure: (error as Error).message };
    return { text, findings: issues.map((issue) => ({ ...issue, severity: 'error' })) };
  }
}

function Verdict({ check, goTo }: { check: Check; goTo(finding: EditorMark): void }): VNode {
  const { valid, failure, findings } = check;
  if (failure) return <Message tone="warn" title="The spec could not be checked" text={failure} />;
  return (
    <Notice
      tone={valid ? (findings.length > 0 ? 'warn' : 'info') : 'bad'}
      title={valid ? 'Ready to run' : plural(findings.length, 'problem')}
    >
      {valid && <p>{sizeText(valid)}</p>}
      <ul class="findings">
        {findings.slice(0, MOST_FINDINGS).map((finding) => (
          <li key={`${finding.path}${finding.message}`}>
            {finding.line !== undefined && (
              <Button
                text={`Line ${finding.line}`}
                class="link"
                onClick={(): void => goTo(finding)}
              />
            )}{' '}
            {finding.path && <code>{finding.path}</code>}
            <p>{finding.message}</p>
          </li>
        ))}
      </ul>
    </Notice>
  );
}

type EditorProps = {
  original: string;
  attached: Attachments;
  draftKey: string;
  Code: typeof CodeEditor;
};

function Editor({ original, attached, draftKey, Code }: EditorProps): VNode {
  const holder = useRef<HTMLDivElement>(null);
  const editor = useRef<CodeEditor>(null);
  const [text, setText] = useState(() => sessionStorage.getItem(draftKey) ?? original);
  const [files, setFiles] = useState(attached);
  const [checked, setChecked] = useState<Check>();
  useEffect(() => {
    if (holder.current) editor.current = new Code(holder.current, text, setText);
    return (): void => editor.current?.destroy();
  }, []);
  useEffect(() => {
    let wanted = true;
    const timer = setTimeout(async () => {
      const outcome = await check(text, files);
      if (!wanted) return;
      setChecked(outcome);
      editor.current?.mark(outcome.findings);
    }, TYPING_PAUSE_MS);
    sessionStorage.setItem(draftKey, text);
    return (): void => {
      wanted = false;
      clearTimeout(timer);
    };
  }, [text, files]);
  const run = async (): Promise<void> => {
    location.hash = experimentHref((await startSpec(text, files)).id);
  };
  const isKnownBad = checked?.text === text && !checked.valid && !checked.failure;
  return (
    <div class="editor">
      <div class="code" ref={holder} />
      <div>
        <div class="tools">
          <Button
            text="Discard changes"
            disabled={text === original}
            onClick={(): void => editor.current?.replaceText(original)}
          />
          <ActionButton text="Run" primary disabled={isKnownBad} action={run} />
        </div>
        {checked && (
          <Verdict check={checked} goTo={(finding): void => editor.current?.goTo(finding)} />
        )}
        <AttachedFiles files={files} onChange={setFiles} />
        <p class="note">
          YAML or JSON. Quantities carry units: <code>100KB</code>, <code>30ms</code>,{' '}
          <code>1Gbit</code>, <code>60%</code>. Under <code>sweep</code>, any field takes a list of
          values by its dotted path. The <a href="api/docs">API reference</a> lists every field.
        </p>
      </div>
    </div>
  );
}

type StartingPoint = { origin: string; text: string; files?: Attachments };

async function startingPoint(query: URLSearchParams): Promise<StartingPoint> {
  const from = query.get('from');
  if (from) {
    const { attachments, ...spec } = (await getResult(from)).spec;
    const files = attachments as Attachments | undefined;
    return { origin: `the experiment “${spec.name}”`, text: specText(spec), files };
  }
  const name = query.get('preset') ?? DEFAULT_PRESET;
  const preset = (await listPresets()).find((each) => each.name === name);
  if (!preset) throw new Error(`There is no preset named “${name}”.`);
  return { origin: `the preset ${name}`, text: preset.text };
}

export function SpecEditor(): VNode {
  useTitle('New experiment');
  const { query } = useRoute();
  const draftKey = `vflood-draft?${query}`;
  // CodeMirror is a third of the dashboard's code, so only this page loads it.
  const start = useLoaded(draftKey, () =>
    Promise.all([startingPoint(query), import('./code-editor.ts')]),
  );
  return (
    <>
      <header class="page-head">
        <div>
          <h1>New experiment</h1>
          <p class="lead">{start.value && `Starting from ${start.value[0].origin}.`}</p>
        </div>
      </header>
      <Await loaded={start} what="the spec">
        {([{ text, files = {} }, { CodeEditor }]): VNode => (
          <Editor
            key={draftKey}
            draftKey={draftKey}
            original={text}
            attached={files}
            Code={CodeEditor}
          />
        )}
      </Await>
    </>
  );
}
