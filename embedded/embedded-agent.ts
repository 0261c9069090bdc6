import { createInterface } from 'node:readline';
import { pino } from 'pino';
import { type AgentOptions, startAgent } from '../agents/agent.ts';

/*
 * One agent of the embedded testbed. It reads its options from standard input and logs to standard
 * output. It stops when its input ends, so it cannot outlive the testbed, however the testbed dies.
 */

export type EmbeddedAgentOptions = Omit<AgentOptions, 'logger'>;

process.stdout.on('error', (): void => {});
const lines = createInterface({ input: process.stdin })[Symbol.asyncIterator]();
const first = await lines.next();
if (!first.done) {
  const options: EmbeddedAgentOptions = JSON.parse(first.value);
  const starting = startAgent({
    ...options,
    logger: pino({ base: { agent: options.name } }, process.stdout),
  });
  const agent = await Promise.race([starting, lines.next().then(() => undefined)]);
  await lines.next();
  await agent?.close();
}
process.exit(0);
