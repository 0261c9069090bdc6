import type { ComponentChildren, VNode } from 'preact';
import { useErrorBoundary } from 'preact/hooks';
import type { Loaded } from './use-loaded.ts';

interface Titled {
  title: string;
  children?: ComponentChildren;
}

export function Empty({ title, children }: Titled): VNode {
  return (
    <div class="empty">
      <strong>{title}</strong>
      {children && <div>{children}</div>}
    </div>
  );
}

type Tone = 'info' | 'warn' | 'bad';

export function Notice({ tone, title, children }: Titled & { tone: Tone }): VNode {
  return (
    <div class={`notice ${tone}`} role={tone === 'bad' ? 'alert' : 'status'}>
      <strong>{title}</strong>
      {children && <div>{children}</div>}
    </div>
  );
}

export function Loading({ what }: { what: string }): VNode {
  return (
    <div class="loading" role="status" aria-label={`Loading ${what}`}>
      <i />
      <i />
      <i />
    </div>
  );
}

interface AwaitProps<T> {
  loaded: Loaded<T>;
  what: string;
  children(value: T): ComponentChildren;
}

export function Await<T>({ loaded, what, children }: AwaitProps<T>): VNode {
  const { value, error, retry } = loaded;
  if (value !== undefined) return <>{children(value)}</>;
  if (!error) return <Loading what={what} />;
  return (
    <Notice tone="bad" title={`Could not load ${what}`}>
      <p>{error.message}</p>
      <button type="button" onClick={retry}>
        Try again
      </button>
    </Notice>
  );
}

/** Keeps a view that cannot be drawn from taking the page around it along. */
export function Guarded({ children }: { children: ComponentChildren }): VNode {
  const [error] = useErrorBoundary((cause) => console.error(cause));
  if (!error) return <>{children}</>;
  return (
    <Notice tone="bad" title="This view could not be drawn">
      {String(error)}
    </Notice>
  );
}
