import { type ComponentChildren, render, type VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { useRoute } from './route.ts';
import { type Source, SourceContext } from './source.ts';
import { Guarded } from './states.tsx';

const THEME_KEY = 'vflood-theme';

type Theme = 'light' | 'dark';

/** A report opened from a file may be denied storage; its theme is then not remembered. */
function rememberedTheme(chosen?: Theme): string | null {
  try {
    if (chosen) localStorage.setItem(THEME_KEY, chosen);
    return localStorage.getItem(THEME_KEY);
  } catch {
    return chosen ?? null;
  }
}

function ThemeSwitch(): VNode {
  const [theme, setTheme] = useState(() => rememberedTheme());
  useLayoutEffect(() => {
    if (theme) document.documentElement.dataset.theme = theme;
  }, [theme]);
  const isDark = theme ? theme === 'dark' : matchMedia('(prefers-color-scheme: dark)').matches;
  const other = isDark ? 'light' : 'dark';
  return (
    <button
      type="button"
      class="quiet"
      aria-label={`Switch to the ${other} theme`}
      onClick={(): void => setTheme(rememberedTheme(other))}
    >
      <svg width="16" height="16" viewBox="0 0 16 16" aria-hidden="true">
        <circle cx="8" cy="8" r="6.5" fill="none" stroke="currentColor" stroke-width="1.4" />
        <path d="M8 1.5a6.5 6.5 0 0 1 0 13z" fill="currentColor" />
      </svg>
    </button>
  );
}

type FrameProps = { links?: ComponentChildren; children: ComponentChildren };

/** What surrounds every page of the dashboard and of the report. */
export function Frame({ links, children }: FrameProps): VNode {
  const main = useRef<HTMLElement>(null);
  const [section = '', id = ''] = useRoute().path;
  const page = `${section}/${id}`;
  const shownPage = useRef(page);
  useLayoutEffect(() => {
    if (shownPage.current === page) return;
    shownPage.current = page;
    main.current?.focus({ preventScroll: true });
    scrollTo(0, 0);
  }, [page]);
  return (
    <>
      <header class="masthead">
        <a class="brand" href="#/">
          <svg width="20" height="20" viewBox="0 0 20 20" aria-hidden="true">
            <path d="M1 3h5v5H1zM1 11h18v6H1z" fill="var(--series-1)" />
            <path d="M7.5 3h5v5h-5zM14 3h5v5h-5z" fill="var(--line-strong)" />
          </svg>
          vflood<span>-testbed</span>
        </a>
        <nav aria-label="Main">{links}</nav>
        <ThemeSwitch />
      </header>
      <main ref={main} tabIndex={-1}>
        <Guarded key={page}>{children}</Guarded>
      </main>
    </>
  );
}

export function mount(app: VNode, source: Source): void {
  const root = document.body.appendChild(document.createElement('div'));
  render(<SourceContext.Provider value={source}>{app}</SourceContext.Provider>, root);
}
