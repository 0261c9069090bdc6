import type { HTMLAttributes, JSX, VNode } from 'preact';
import { useId } from 'preact/hooks';
import { formatNumber } from '../../analysis/wording/format.ts';
import { setQuery, useRoute } from './route.ts';

export interface Option {
  value: string;
  label: string;
}

interface PickerProps {
  label: string;
  /** The key of the URL's query that holds the choice. */
  param: string;
  value: string | undefined;
  /** A plain text is its own label. */
  options: (Option | string)[];
  /** Keys of the query that lose their meaning when this choice changes. */
  clears?: string[];
}

const MOST_BUTTONS = 4;
const MOST_BUTTON_LETTERS = 44;

/** A button that submits no form. */
export function Button({
  text,
  ...rest
}: JSX.IntrinsicElements['button'] & { text: string }): VNode {
  return (
    <button type="button" {...rest}>
      {text}
    </button>
  );
}

type AnchorProps = { to: string; text: string; isCurrent?: boolean } & Pick<
  HTMLAttributes,
  'class' | 'aria-label'
>;

export function Anchor({ to, text, isCurrent, ...rest }: AnchorProps): VNode {
  return (
    <a href={to} aria-current={isCurrent ? 'page' : undefined} {...rest}>
      {text}
    </a>
  );
}

/** A row of buttons for a few short options, a drop-down list for more, and nothing for one. */
export function Picker({ label, param, value, clears = [], ...props }: PickerProps): VNode | null {
  const id = useId();
  const options = props.options.map((each) =>
    typeof each === 'string' ? { value: each, label: each } : each,
  );
  if (options.length < 2) return null;
  const pick = (picked: string): void =>
    setQuery({ ...Object.fromEntries(clears.map((key) => [key, undefined])), [param]: picked });
  const letters = options.reduce((sum, option) => sum + option.label.length, 0);
  if (options.length > MOST_BUTTONS || letters > MOST_BUTTON_LETTERS) {
    return (
      <div class="picker">
        <label for={id}>{label}</label>
        <select id={id} value={value} onChange={(event): void => pick(event.currentTarget.value)}>
          {options.map((option) => (
            <option key={option.value} value={option.value}>
              {option.label}
            </option>
          ))}
        </select>
      </div>
    );
  }
  return (
    <div class="picker">
      <span id={id}>{label}</span>
      <fieldset class="segments" aria-labelledby={id}>
        {options.map((option) => (
          <Button
            text={option.label}
            key={option.value}
            aria-pressed={option.value === value}
            onClick={(): void => pick(option.value)}
          />
        ))}
      </fieldset>
    </div>
  );
}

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

/** The first row of the page that the URL asks for. */
export function pageOffset(query: URLSearchParams, pageSize: number): number {
  const page = Number(query.get('page'));
  return Number.isSafeInteger(page) && page > 1 ? (page - 1) * pageSize : 0;
}

type PagerProps = { offset: number; size: number; total: number };

export function Pager({ offset, size, total }: PagerProps): VNode | null {
  if (total <= size && offset === 0) return null;
  const page = offset / size + 1;
  const pages = Math.max(1, Math.ceil(total / size));
  return (
    <nav class="pager" aria-label="Pages">
      <span>
        {formatNumber(Math.min(offset + 1, total))}–{formatNumber(Math.min(offset + size, total))}{' '}
        of {formatNumber(total)}
      </span>
      <Button
        text="Previous"
        disabled={page === 1}
        onClick={(): void => setQuery({ page: Math.min(page - 1, pages) })}
      />
      <Button
        text="Next"
        disabled={page >= pages}
        onClick={(): void => setQuery({ page: page + 1 })}
      />
    </nav>
  );
}
