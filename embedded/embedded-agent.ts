import { createInterface } from 'node:readline';
import { pino } from 'pino';
import { type Agent, type AgentOptions, startAgent } from '../agents/agent.ts';

/*
 * The agents of one machine of the embedded testbed. They share this process, since loading the
 * code takes ten times as long as starting an agent. It takes orders on standard input and logs to
 * standard output. It stops when its input ends, so it cannot outlive the testbed, however that dies.
 */

/** Which agents there should be from now on. A later order adds names at the end, or drops some. */
export interface Order extends Omit<AgentOptions, 'logger' | 'name'> {
  names: string[];
}

const agents: Agent[] = [];

async function carryOut({ names, ...options }: Order): Promise<void> {
  await Promise.all(agents.splice(names.length).map((agent) => agent.close()));
  for (const name of names.slice(agents.length)) {
    const logger = pino({ base: { agent: name } }, process.stdout);
    agents.push(await startAgent({ ...options, name, logger }));
  }
  process.stdout.write(`${JSON.stringify({ carriedOut: true })}\n`);
}

process.stdout.on('error', (): void => {});
let working = Promise.resolve();
for await (const line of createInterface({ input: process.stdin }))
  working = working.then(() => carryOut(JSON.parse(line)));
await Promise.all(agents.map((agent) => agent.close()));
process.exit(0);
