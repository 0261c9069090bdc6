import { createContext, Script } from 'node:vm';

const PATIENCE_MS = 2000;
/** Room for a unit, or for the rest of a time such as 1h2m3.456s. */
const CHARACTERS_AFTER = 40;

const sandbox = createContext();
const script = new Script(`texts.map((text) =>
  Array.from(text.matchAll(new RegExp(pattern, 'dgm')), (match) => {
    const [start, end] = match.indices[1] ?? match.indices[0];
    return [text.slice(start, end), text.slice(end, end + ${CHARACTERS_AFTER})];
  }))`);

export type Match = [captured: string, following: string];

/** Every match in each text. A pattern can backtrack for ever, and only a script can be stopped. */
export function matchesIn(pattern: string, texts: string[]): Match[][] {
  try {
    Object.assign(sandbox, { pattern, texts });
    return [...script.runInContext(sandbox, { timeout: PATIENCE_MS })].map((each) => [...each]);
  } catch {
    throw new Error(`the pattern did not finish within ${PATIENCE_MS / 1000} s`);
  } finally {
    sandbox.texts = [];
  }
}
