import { defaultKeymap, history, historyKeymap } from '@codemirror/commands';
import { yaml } from '@codemirror/lang-yaml';
import { bracketMatching, HighlightStyle, syntaxHighlighting } from '@codemirror/language';
import { type Diagnostic, lintGutter, setDiagnostics } from '@codemirror/lint';
import {
  drawSelection,
  EditorView,
  highlightActiveLine,
  keymap,
  lineNumbers,
} from '@codemirror/view';
import { tags } from '@lezer/highlight';
import type { SpecIssue } from '../../protocol/spec/spec-error.ts';

export type EditorMark = SpecIssue & { severity: 'error' | 'warning' };

const HIGHLIGHTS: HighlightStyle = HighlightStyle.define([
  { tag: tags.propertyName, color: 'var(--accent)' },
  { tag: [tags.comment, tags.punctuation], color: 'var(--muted)' },
  { tag: tags.string, color: 'var(--good)' },
]);

/** CodeMirror, for YAML. Tab is left to the browser, so that the keyboard can leave the editor. */
export class CodeEditor {
  readonly #view: EditorView;

  constructor(parent: HTMLElement, text: string, onChange: (text: string) => void) {
    const extensions = [
      lineNumbers(),
      lintGutter(),
      history(),
      drawSelection(),
      highlightActiveLine(),
      bracketMatching(),
      yaml(),
      syntaxHighlighting(HIGHLIGHTS),
      keymap.of([...defaultKeymap, ...historyKeymap]),
      EditorView.lineWrapping,
      EditorView.contentAttributes.of({ 'aria-label': 'Spec', tabindex: '0' }),
      EditorView.updateListener.of(
        ({ docChanged, state }) => docChanged && onChange(state.doc.toString()),
      ),
    ];
    this.#view = new EditorView({ parent, doc: text, extensions });
  }

  /** From the issue's column to the end of its line. */
  #rangeOf({ line = 1, column = 1 }: SpecIssue): { from: number; to: number } {
    const { doc } = this.#view.state;
    const { from, to } = doc.line(Math.min(line, doc.lines));
    return { from: Math.min(from + column - 1, to), to };
  }

  mark(findings: EditorMark[]): void {
    const placed = findings.filter(({ line }) => line !== undefined);
    const diagnostics = placed.map(
      (each): Diagnostic => ({
        ...this.#rangeOf(each),
        severity: each.severity,
        message: each.message,
      }),
    );
    this.#view.dispatch(setDiagnostics(this.#view.state, diagnostics));
  }

  goTo(issue: SpecIssue): void {
    this.#view.dispatch({ selection: { anchor: this.#rangeOf(issue).from }, scrollIntoView: true });
    this.#view.focus();
  }

  /** Can be undone like any edit. */
  replaceText(text: string): void {
    this.#view.dispatch({ changes: { from: 0, to: this.#view.state.doc.length, insert: text } });
  }

  destroy(): void {
    this.#view.destroy();
  }
}
