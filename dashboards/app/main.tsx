import './no-eval.ts';
import '../styles/index.css';
import type { VNode } from 'preact';
import { useLayoutEffect, useState } from 'preact/hooks';
import type { Trace } from '../../protocol/result/trace.ts';
import { artifactUrl, getJson, UNAUTHORIZED_EVENT } from '../client/api.ts';
import { Compare } from '../pages/compare.tsx';
import { Experiment } from '../pages/experiment.tsx';
import { Home } from '../pages/home.tsx';
import { SignIn } from '../pages/sign-in.tsx';
import { SpecEditor } from '../pages/spec-editor.tsx';
import { Anchor } from '../ui/controls.tsx';
import { Frame, mount } from '../ui/frame.tsx';
import { useRoute } from '../ui/route.ts';
import type { Source } from '../ui/source.ts';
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
        <Anchor
          key={section}
          to={`#/${section}`}
          text={label}
          isCurrent={section === (path[0] ?? '')}
        />
      ))}
      <a href="api/docs">API</a>
    </>
  );
  return (
    <Frame links={links}>
      {needsToken ? <SignIn onSignedIn={(): void => setNeedsToken(false)} /> : <Page path={path} />}
    </Frame>
  );
}

mount(<Dashboard />, ORCHESTRATOR);
