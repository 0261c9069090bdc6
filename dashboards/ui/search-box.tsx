import type { VNode } from 'preact';
import { setQuery, useRoute } from './route.ts';

/** Keeps its text in the URL's query, under `param`. */
export function SearchBox({ label, param }: { label: string; param: string }): VNode {
  return (
    <input
      type="search"
      aria-label={label}
      placeholder={label}
      maxLength={200}
      value={useRoute().query.get(param) ?? ''}
      onInput={(event): void => setQuery({ [param]: event.currentTarget.value, page: undefined })}
    />
  );
}
