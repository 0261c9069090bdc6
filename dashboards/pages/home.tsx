import type { VNode } from 'preact';
import { useTitle } from '../ui/route.ts';
import { Agents } from './agents.tsx';
import { History } from './history.tsx';
import { Introduction } from './introduction.tsx';
import { Presets } from './presets.tsx';
import { Queue } from './queue.tsx';

export function Home(): VNode {
  useTitle(undefined);
  return (
    <>
      <Introduction />
      <div class="home">
        <Presets />
        <div>
          <Queue />
          <Agents />
        </div>
        <History />
      </div>
    </>
  );
}
