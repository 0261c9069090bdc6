/** The entries of a help page's lists, each on one line. */
function entriesOf(help: string) {
  return help
    .split(/^Examples:/m)[0]!
    .replace(/\n {4,}/g, '  ')
    .split('\n')
    .filter((line) => line.startsWith('  '))
    .map((line) => {
      const [term, ...description] = line.trim().split(/ {2,}/);
      return { term: term!, description: description.join(' ') };
    });
}

/** What a script can rely on. Descriptions and the names of placeholders may change. */
export function* helpFacts(help: string) {
  const usage = /^Usage: (.*)$/m.exec(help)?.[1] ?? '';
  const positionals = (usage.match(/<.+?>|\[.+?\]/g) ?? []).filter((each) => each !== '[options]');
  const shapeOf = (placeholder: string) => placeholder.replace(/[\w=-]+/g, '_');
  for (const [index, each] of positionals.entries()) yield `argument ${index} is ${shapeOf(each)}`;
  yield `needs ${positionals.filter((each) => each.startsWith('<')).length} arguments`;

  for (const { term, description } of entriesOf(help)) {
    const flags: string[] = term.match(/(?<![\w-])--?[a-zA-Z][\w-]*/g) ?? [];
    const position = positionals.findIndex((each) => each.replace(/[^\w-]/g, '') === term);
    const name = flags.at(-1) ?? (position < 0 ? term.split(/[ |]/)[0] : `argument ${position}`);
    yield `${name} exists`;
    const value = shapeOf(/[<[].*/.exec(term)?.[0] ?? 'nothing');
    for (const flag of flags) yield `${flag} is ${name}, and takes ${value}`;

    const byDefault = /default: (.*?)(?:, env: |\))/.exec(description)?.[1];
    yield `${name} defaults to ${byDefault ?? 'nothing'}`;
    const variable = /env: (\w+)/.exec(description)?.[1];
    if (variable) yield `${name} is read from ${variable}`;
    const choices = /choices: ((?:"[^"]*"(?:, )?)+)/.exec(description)?.[1];
    for (const choice of choices?.match(/"[^"]*"/g) ?? []) yield `${name} may be ${choice}`;
  }
}
