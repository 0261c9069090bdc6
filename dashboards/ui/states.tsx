import type { ComponentChildren, VNode } from 'preact';
import { useErrorBoundary } from 'preact/hooks';
import { Button } from './controls.tsx';
import type { Loaded } from './use-loaded.ts';

type Titled = { title: string; children?: ComponentChildren };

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

type MessageProps = { tone: Tone; title: string; text?: string | string[] };

/** A notice of a text or of a list of them, and nothing where there is none. */
export function Message({ text, ...notice }: MessageProps): VNode | null {
  if (!text?.length) return null;
  const items = Array.isArray(text) && text.map((line) => <li key={line}>{line}</li>);
  return <Notice {...notice}>{items ? <ul>{items}</ul> : text}</Notice>;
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

type AwaitProps<T> = { loaded: Loaded<T>; what: string; children(value: T): ComponentChildren };

export function Await<T>({ loaded, what, children }: AwaitProps<T>): VNode {
  const { value, error, retry } = loaded;
  if (value !== undefined) return <>{children(value)}</>;
  if (!error) return <Loading what={what} />;
  return (
    <Notice tone="bad" title={`Could not load ${what}`}>
      <p>{error.message}</p>
      <Button text="Try again" onClick={retry} />
    </Notice>
  );
}

/** Keeps a view that cannot be drawn from taking the page around it along. */
export function Guarded({ children }: { children: ComponentChildren }): VNode {
  const [error] = useErrorBoundary((cause) => console.error(cause));
  if (!error) return <>{children}</>;
  return <Message tone="bad" title="This view could not be drawn" text={String(error)} />;
}
