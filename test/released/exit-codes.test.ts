import { once } from 'node:events';
import { createServer, request } from 'node:http';
import type { AddressInfo } from 'node:net';
import { expect, it, onTestFinished } from 'vitest';
import { scratchFolder, start, VFLOOD, vflood } from '../support/command.ts';
import { orchestrator } from './support/api.ts';
import { IDS, pinned, QUEUED_IDS } from './support/pins.ts';

const env = { VFLOOD_SERVER: orchestrator.url, VFLOOD_TOKEN: orchestrator.token };

/**
 * An orchestrator without agents takes no experiment. This answers a submission with a stored one,
 * and passes everything else on.
 */
async function runEndingAs(id: string) {
  const relay = createServer((incoming, outgoing) => {
    const { method, url, headers } = incoming;
    if (method === 'POST' && url === '/api/experiments') {
      outgoing.writeHead(202, { 'content-type': 'application/json' });
      return outgoing.end(JSON.stringify({ id, state: 'queued', warnings: [] }));
    }
    const passedOn = request(orchestrator.url + url, { method, headers }, (answer) => {
      answer.pipe(outgoing.writeHead(answer.statusCode!, answer.headers));
    });
    outgoing.on('close', () => passedOn.destroy());
    incoming.pipe(passedOn.on('error', () => outgoing.destroy()));
  });
  await once(relay.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => relay.close().closeAllConnections());
  const server = `http://127.0.0.1:${(relay.address() as AddressInfo).port}`;
  return start([...VFLOOD, 'run', 'ping', '--json', '--server', server], { env });
}

it.each([
  [0, 'invalid'],
  [1, 'failed'],
] as const)('`run` exits with %i after the %s experiment, and prints it', async (exit, name) => {
  const { code, stdout } = await (await runEndingAs(IDS[name])).ended;
  expect(code).toBe(exit);
  expect(JSON.parse(stdout)).toMatchObject(pinned(`answers/${name}`).result);
});

it.each([
  [130, 'SIGINT'],
  [143, 'SIGTERM'],
] as const)('`run` exits with %i on %s, and cancels its experiment', async (exit, signal) => {
  const { child, ended, untilOutput } = await runEndingAs(QUEUED_IDS[signal]);
  await untilOutput(new RegExp(QUEUED_IDS[signal]));
  child.kill(signal);
  const { code, stdout } = await ended;
  expect(code).toBe(exit);
  expect(JSON.parse(stdout)).toMatchObject({ id: QUEUED_IDS[signal], state: 'cancelled' });
});

it.each([
  [0, 'the version', ['--version'], /^\d+\.\d+\.\d+/],
  [0, 'cancelling what has ended', ['cancel', IDS.olio], /completed/],
  [1, 'a testbed without agents', ['doctor', '--json'], /"agents": *\[\]/],
  [2, 'an unknown option', ['list', '--no-such-option'], /--no-such-option/],
  [2, 'a wrong token', ['list', '--token', 'not-the-token-of-these-tests'], /token/],
  [2, 'an unknown id', ['show', 'no-such-id'], /no-such-id/],
  [2, 'a bad spec', ['validate', 'ping', '--set', 'link.loss=200%'], /link\.loss/],
])('exits with %i for %s', async (exit, _cause, args, says) => {
  const { code, stdout, stderr } = await vflood(args, { env, cwd: scratchFolder() });
  expect(code).toBe(exit);
  expect(exit === 2 ? stderr : stdout).toMatch(says);
});
