import {
  type Alias,
  CST,
  type Document,
  isAlias,
  isMap,
  isNode,
  isScalar,
  isSeq,
  Lexer,
  LineCounter,
  type Node,
  parseAllDocuments,
  type YAMLError,
  type YAMLMap,
} from 'yaml';
import { LIMITS } from '../../limits.ts';
import { MAX_ISSUES, SpecError, type SpecIssue } from '../spec-error.ts';
import { findSplitNumber, meaningOf } from './spec-scalars.ts';

type Position = Required<Pick<SpecIssue, 'line' | 'column'>>;

const MERGE_KEY = '<<';
/** YAML's types that JSON lacks. Read as plain values, they would mean something else. */
const UNREAD_TAG = /:(binary|set|omap|pairs)$/;
const TOO_DEEP = `is nested more than ${LIMITS.specNestingDepth} levels deep, which is the limit`;

function explainSyntax({ code, message }: YAMLError, line: string): string {
  if (code === 'RESOURCE_EXHAUSTION') return TOO_DEEP;
  if (code === 'TAB_AS_INDENT') return 'is indented with a tab; YAML allows only spaces';
  if (code === 'TAG_RESOLVE_FAILED') return `${message}; put text that begins with ! in quotes`;
  if (line.startsWith('```')) return 'is a fence from Markdown; remove it, and the one at the end';
  if (/^\s*(\/\/|\/\*)/.test(line))
    return 'only a file that is sound JSON may have such a comment; in YAML, # begins one';
  if (code === 'MULTILINE_IMPLICIT_KEY')
    return 'expected "field: value", with a space after the colon';
  if (code === 'BLOCK_AS_IMPLICIT_KEY') {
    return 'has a field inside a value; check the indentation here and on the next line, or put text with ": " in quotes';
  }
  return `not valid YAML or JSON: ${message}`;
}

/** Parsing a megabyte of brackets takes seconds, so the much quicker lexer refuses it first. */
function checkComplexity(text: string): void {
  let [tokens, depth, line] = [0, 0, 1];
  for (const token of new Lexer().lex(text)) {
    if (token === '[' || token === '{') depth++;
    if (token === ']' || token === '}') depth--;
    if (token !== CST.SCALAR && !/^\s*(#|$)/.test(token)) tokens++;
    if (depth > LIMITS.specNestingDepth || tokens > LIMITS.specTokens) {
      const tooMany = `the spec has more than ${LIMITS.specTokens} names, values and marks, which is the limit`;
      throw new SpecError([
        { path: '', message: tokens > LIMITS.specTokens ? tooMany : TOO_DEEP, line, column: 1 },
      ]);
    }
    line += token.split('\n').length - 1;
  }
}

/** YAML or JSON as plain values, within the limits, and where in the text each came from. */
export class SpecDocument {
  readonly value: unknown;
  private readonly lines = new LineCounter();
  private readonly offsets = new Map<string, number>();
  private readonly anchors = new Map<string, Node>();
  private readonly aliased = new Map<Alias, Node>();
  private readonly seen = new Set<Node>();
  private readonly issues: SpecIssue[] = [];
  private charactersLeft: number = LIMITS.specBytes;
  private nodesLeft: number = LIMITS.specTokens;

  /** `place` holds the keys of the field that the text is for, unless it is a whole spec. */
  constructor(
    private readonly text: string,
    place: readonly string[] = [],
  ) {
    checkComplexity(text);
    const contents = this.parse()?.contents;
    this.value = contents ? this.convert(contents, place, 0) : undefined;
    if (this.issues.length > 0) throw new SpecError(this.issues);
  }

  /** Where a field is written or, failing that, the nearest one that should hold it. */
  positionOf(path: string): Position {
    const keys = path.split('.');
    while (keys.length > 0 && !this.offsets.has(keys.join('.'))) keys.pop();
    return this.positionAt(this.offsets.get(keys.join('.')) ?? 0);
  }

  private positionAt(offset: number): Position {
    const { line, col } = this.lines.linePos(offset);
    return { line: Math.max(line, 1), column: Math.max(col, 1) };
  }

  private report(keys: readonly string[], offset: number | undefined, message: string): void {
    this.issues.push({ path: keys.join('.'), message, ...this.positionAt(offset ?? 0) });
    if (this.issues.length >= MAX_ISSUES) throw new SpecError(this.issues);
  }

  private refuse(keys: readonly string[], offset: number | undefined, message: string): never {
    this.report(keys, offset, message);
    throw new SpecError(this.issues);
  }

  private parse(): Document | undefined {
    const options = {
      lineCounter: this.lines,
      schema: 'core',
      uniqueKeys: false,
      prettyErrors: false,
    };
    const documents = parseAllDocuments(this.text, options);
    // Later syntax errors mostly follow from the first.
    const [fault] = documents.flatMap(({ errors, warnings }) => [...errors, ...warnings]);
    if (fault) {
      const line = this.text.split('\n')[this.positionAt(fault.pos[0]).line - 1] ?? '';
      this.refuse([], fault.pos[0], explainSyntax(fault, line));
    }
    const [first, second] = documents.filter(
      ({ contents }) => !isScalar(contents) || contents.source !== '' || contents.value !== null,
    );
    if (second)
      this.refuse([], second.range[0], 'a second document begins here; a file holds one spec');
    return first;
  }

  private convert(node: unknown, keys: readonly string[], depth: number): unknown {
    if (!isNode(node)) return null;
    const offset = node.range?.[0] ?? 0;
    if (!this.offsets.has(keys.join('.'))) this.offsets.set(keys.join('.'), offset);
    if (depth > LIMITS.specNestingDepth) this.refuse(keys, offset, TOO_DEEP);
    this.spend(node, keys);
    if (node.tag && UNREAD_TAG.test(node.tag)) {
      const tag = `!!${node.tag.split(':').at(-1)}`;
      const advice = tag === '!!binary' ? "; bring such a file in one of a guest's folders" : '';
      return this.report(keys, offset, `has the tag ${tag}, which a spec cannot hold${advice}`);
    }
    if (isAlias(node)) return this.convert(this.follow(node, keys), keys, depth);
    if (node.anchor && !this.seen.has(node)) this.anchors.set(node.anchor, node);
    if (node.anchor) this.seen.add(node);
    if (isScalar(node)) {
      try {
        return meaningOf(node, keys);
      } catch (error) {
        return this.report(keys, offset, (error as RangeError).message);
      }
    }
    const split = node.flow ? findSplitNumber(node, keys, this.text) : undefined;
    if (split) {
      const key = isMap(node) ? String(node.items[split.index]?.key) : String(split.index);
      const item = isMap(node) ? node.items[split.index]?.value : node.items[split.index];
      return this.report([...keys, key], (item as Node).range?.[0], split.message);
    }
    if (isSeq(node))
      return node.items.map((item, index) =>
        this.convert(item, [...keys, String(index)], depth + 1),
      );
    return this.convertMap(node, keys, depth);
  }

  /** Aliases repeat what they name, so a short text can stand for a huge spec. */
  private spend(node: Node, keys: readonly string[]): void {
    const own = isScalar(node) ? (node.source?.length ?? 0) : 0;
    this.charactersLeft -= 1 + own;
    if (this.charactersLeft >= 0 && --this.nodesLeft >= 0) return;
    const message = `grows past ${LIMITS.specBytes} bytes or ${LIMITS.specTokens} values when its aliases are written out`;
    this.refuse(keys.slice(0, 1), node.range?.[0], message);
  }

  /** An alias means the last anchor before it, even when reached through another alias. */
  private follow(alias: Alias, keys: readonly string[]): Node {
    const target = this.aliased.get(alias) ?? this.anchors.get(alias.source);
    const advice = 'put text that begins with * in quotes';
    if (!target)
      this.refuse(
        keys,
        alias.range?.[0],
        `no anchor &${alias.source} comes before this alias; ${advice}`,
      );
    this.aliased.set(alias, target);
    return target;
  }

  private convertMap(
    map: YAMLMap,
    keys: readonly string[],
    depth: number,
  ): Record<string, unknown> {
    const merged: unknown[] = [];
    const fields: Record<string, unknown> = {};
    const offsets = new Map<string, number>();
    for (const { key, value } of map.items) {
      if (!isScalar(key))
        this.refuse(
          keys,
          (isNode(key) ? key : map).range?.[0],
          "a field's name must be plain text",
        );
      this.spend(key, keys);
      const name = key.source ?? '';
      const offset = key.range?.[0] ?? 0;
      const earlier = offsets.get(name);
      offsets.set(name, earlier ?? offset);
      if (earlier !== undefined) {
        const message = `duplicate key: it is already given on line ${this.positionAt(earlier).line}`;
        this.report([...keys, name], offset, message);
      } else if (name === '__proto__') this.report([...keys, name], offset, 'not a field name');
      else if (name === MERGE_KEY) merged.push(...this.convertMerged(value, keys, depth));
      else {
        this.offsets.set([...keys, name].join('.'), offset);
        fields[name] = this.convert(value, [...keys, name], depth + 1);
      }
    }
    return Object.assign({}, ...merged.reverse(), fields);
  }

  private convertMerged(value: unknown, keys: readonly string[], depth: number): unknown[] {
    return (isSeq(value) ? value.items : [value]).map((source): unknown => {
      if (isMap(isAlias(source) ? this.follow(source, keys) : source))
        return this.convert(source, keys, depth + 1);
      return this.report(
        keys,
        isNode(source) ? source.range?.[0] : 0,
        `${MERGE_KEY} can only merge groups of fields`,
      );
    });
  }
}
