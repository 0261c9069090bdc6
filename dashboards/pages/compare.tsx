import type { VNode } from 'preact';
import { getResult } from '../client/api.ts';
import { Anchor } from '../ui/controls.tsx';
import { href, useRoute, useTitle } from '../ui/route.ts';
import { Await } from '../ui/states.tsx';
import { useLoaded } from '../ui/use-loaded.ts';
import { Comparison } from '../views/comparison.tsx';
import { History } from './history.tsx';

function Loader({ a, b, query }: { a: string; b: string; query: URLSearchParams }): VNode {
  const both = useLoaded(`${a} ${b}`, () => Promise.all([getResult(a), getResult(b)]));
  return (
    <Await loaded={both} what="the two experiments">
      {([left, right]): VNode => <Comparison a={left} b={right} query={query} />}
    </Await>
  );
}

export function Compare(): VNode {
  useTitle('Compare');
  const { query } = useRoute();
  const [a, b] = [query.get('a'), query.get('b')];
  return (
    <>
      <header class="page-head">
        <h1>Compare two experiments</h1>
        {a && b && (
          <div class="tools">
            <Anchor class="button" to={href(['compare'], { a: b, b: a })} text="Swap" />
            <Anchor class="button" to={href(['compare'], { a })} text="Change B" />
          </div>
        )}
      </header>
      {a && b ? (
        <Loader a={a} b={b} query={query} />
      ) : (
        <History
          title={a ? 'Choose the one to compare it with' : 'Choose the first'}
          linkTo={(id): string => href(['compare'], a ? { a, b: id } : { a: id })}
        />
      )}
    </>
  );
}
