import { expect, it } from 'vitest';
import { vflood } from '../support/command.ts';
import { helpFacts } from './support/help-facts.ts';
import { expectFactsKept } from './support/kept.ts';
import { pinned } from './support/pins.ts';

it.each(Object.entries<string>(pinned('help')))(
  '`%s` keeps its arguments, options, defaults and variables',
  async (command, released) => {
    const { code, stdout } = await vflood([...command.split(' ').slice(1), '--help']);
    expect(code).toBe(0);
    expect(stdout).toContain(`Usage: ${command}`);
    expectFactsKept(helpFacts(stdout), helpFacts(released));
  },
);
