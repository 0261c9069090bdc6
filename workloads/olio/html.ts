/** Markup that is safe to put in a page as it is. */
export class Html {
  constructor(readonly markup: string) {}
}

type Insert = string | number | Html | Html[];

function markupOf(insert: Insert | undefined = ''): string {
  if (insert instanceof Html) return insert.markup;
  if (Array.isArray(insert)) return insert.map(markupOf).join('');
  return String(insert).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** A template of HTML or XML in which whatever is not already markup stays text. */
export function html(parts: TemplateStringsArray, ...inserts: Insert[]): Html {
  return new Html(parts.map((part, index) => part + markupOf(inserts[index])).join(''));
}
