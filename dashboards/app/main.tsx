import './no-eval.ts';
import '../styles/index.css';
import { render, type VNode } from 'preact';
import { useLayoutEffect, useState } from 'preact/hooks';
import type { Trace } from '../../protocol/result/trace.ts';
import { artifactUrl, getJson, UNAUTHORIZED_EVENT } from '../client/api.ts';
import { Compare } from '../pages/compare.tsx';
import { Experiment } from '../pages/experiment.tsx';
import { Home } from '../pages/home.tsx';
import { SignIn } from '../pages/sign-in.tsx';
import { SpecEditor } from '../pages/spec-editor.tsx';
import { Frame } from '../ui/frame.tsx';
import { useRoute } from '../ui/route.ts';
import { type Source, SourceContext } from '../ui/source.ts';
import { Empty } from '../ui/states.tsx';

const ORCHESTRATOR: Source = {
  artifactUrl,
  loadTrace: (...artifact): Promise<Trace> => getJson(artifactUrl(...artifact)),
};
const SECTIONS = { '': 'Home', new: 'New experiment', compare: 'Compare' };

function Page({ path: [section, id] }: { path: string[] }): VNode {
  if (section === undefined) return <Home />;
  if (section === 'new') return <SpecEditor />;
  if (section === 'compare') return <Compare />;
  if (section === 'experiments' && id) return <Experiment id={id} />;
  return (
    <Empty title="There is no such page">
      <a href="#/">Go to the home page.</a>
    </Empty>
  );
}

function Dashboard(): VNode {
  const { path } = useRoute();
  const [needsToken, setNeedsToken] = useState(false);
  useLayoutEffect(() => addEventListener(UNAUTHORIZED_EVENT, () => setNeedsToken(true)), []);
  const links = (
    <>
      {Object.entries(SECTIONS).map(([section, label]) => (
        <a
          key={section}
          href={`#/${section}`}
          aria-current={section === (path[0] ?? '') ? 'page' : undefined}
        >
          {label}
        </a>
      ))}
      <a href="api/docs">API</a>
    </>
  );
  return (
    <SourceContext.Provider value={ORCHESTRATOR}>
      <Frame links={links}>
        {needsToken ? (
          <SignIn onSignedIn={(): void => setNeedsToken(false)} />
        ) : (
          <Page path={path} />
        )}
      </Frame>
    </SourceContext.Provider>
  );
}

render(<Dashboard />, document.body.appendChild(document.createElement('div')));
