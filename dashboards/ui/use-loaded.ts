import { useEffect, useState } from 'preact/hooks';

export interface Loaded<T> {
  /** The last good answer, which stays while a refresh fails. */
  value?: T;
  error?: Error;
  retry(): void;
}

interface Options {
  /** Load again this long after each answer, while the page is visible. */
  refreshMs?: number;
  /** Show the answer for the former key until the new one arrives. */
  keepStale?: boolean;
}

/** Calls `load`, and again whenever `key` changes. */
export function useLoaded<T>(
  key: string,
  load: () => Promise<T>,
  { refreshMs, keepStale }: Options = {},
): Loaded<T> {
  const [state, setState] = useState<{ key: string; value?: T; error?: Error }>({ key });
  const [tries, setTries] = useState(0);
  useEffect(() => {
    let wanted = true;
    let timer: number | undefined;
    const attempt = async (): Promise<void> => {
      if (timer === undefined || !document.hidden) {
        try {
          const value = await load();
          if (wanted) setState({ key, value });
        } catch (error) {
          if (wanted)
            setState((old) => ({
              key,
              value: old.key === key ? old.value : undefined,
              error: error as Error,
            }));
        }
      }
      if (wanted && refreshMs) timer = window.setTimeout(attempt, refreshMs);
    };
    void attempt();
    return (): void => {
      wanted = false;
      clearTimeout(timer);
    };
  }, [key, tries, refreshMs]);
  return {
    ...(state.key === key || keepStale ? state : {}),
    retry: (): void => setTries((count) => count + 1),
  };
}
