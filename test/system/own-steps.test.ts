import { chmodSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { run } from '../../library/index.ts';
import { scratchFolder } from '../support/command.ts';
import { command, TWO_PLAIN_HOSTS as hosts } from '../support/specs.ts';
import { describeOnRealKernel, useTestbed } from '../support/testbed.ts';

const sh = (on: string, script: string, more = {}) => ({ on, run: ['sh', '-c', script], ...more });
const firstRun = (result) => result.points[0].runs[0];

describeOnRealKernel('steps for real services', () => {
  const testbed = useTestbed();

  it('brings a folder to a server, sets up before time zero, and shows output meanwhile', async () => {
    const app = scratchFolder();
    mkdirSync(join(app, 'bin'));
    writeFileSync(join(app, 'data.bin'), Buffer.from([0, 1, 255]));
    symlinkSync('../data.bin', join(app, 'bin/link'));
    const warmingUp = `let asked = 0; console.log('started');
      require('http').createServer((_, reply) => reply.writeHead(++asked > 2 ? 200 : 503).end()).listen(80)`;
    writeFileSync(join(app, 'bin/serve'), `#!/usr/bin/env node\n${warmingUp}`);
    chmodSync(join(app, 'bin/serve'), 0o700);
    const shown = [];
    const result = await run(
      {
        // A guest that is stalled from time zero on would never get through its set-up.
        hosts: {
          ...hosts,
          server: { scheduler: 'none', guests: { sender: { folders: { app } } } },
        },
        events: [{ at: '0ms', do: 'pause', guest: 'sender', for: '300ms' }],
        workload: {
          kind: 'command',
          setup: [
            sh('sender', 'od -An -tx1 app/bin/link; touch app/new'),
            {
              name: 'web',
              on: 'sender',
              run: ['app/bin/serve'],
              background: true,
              ready: { http: 'http://sender/', line: '^started$' },
            },
          ],
          steps: [
            {
              together: [
                sh('receiver', 'curl -sf -w "%{time_total} s" http://sender/ >time; touch asked', {
                  metrics: { reply: { file: 'time', pattern: '([\\d.]+)', unit: 'ms' } },
                }),
                sh('receiver', 'until [ -e asked ]; do sleep 0.02; done; echo 850us >&2', {
                  metrics: {
                    late: { from: 'stderr', pattern: '(\\d+)', unit: 'ms', series: true },
                  },
                }),
              ],
            },
          ],
        },
      },
      {
        server: testbed.url,
        onEvent: (event) => event.type === 'output' && shown.push(`${event.step}: ${event.text}`),
      },
    );
    const { outputs, observations, samples, incidents } = firstRun(result);
    expect(outputs.map(({ step, name }) => name ?? step)).toEqual([0, 'web', 2, 3]);
    expect(observations).toMatchObject({
      reply: { values: [expect.toSatisfy((ms) => ms > 100)] },
      late: { values: [0.85] },
    });
    expect(samples.find(({ values }) => values.late).atSec).toBeGreaterThan(
      incidents[0].atSec + 0.25,
    );
    expect(shown).toEqual(['sender sh:  00 01 ff', 'web: started', 'receiver sh: 850us']);
    expect(await (await testbed.request(`/api/experiments/${result.id}/logs`)).text()).toContain(
      'p0-r0 web | started',
    );
  });

  it('kills a daemon with its step, starts it again, and reports events that never happen', async () => {
    const daemon = `setsid sh -c "trap 'echo >asked-to-stop; exit' TERM; while sleep 0.02; do :; done" &
      echo $! >pid; echo start`;
    const follow = `alive() { [ -e /proc/$(cat pid)/stat ] && [ -s pid ]; }
      while alive; do sleep 0.02; done; until alive; do sleep 0.02; done`;
    const result = await testbed.run({
      hosts,
      timeout: '30s',
      workload: {
        kind: 'command',
        setup: [sh('sender', daemon, { name: 'db', background: true, ready: { line: 'start' } })],
        steps: [
          sh(
            'sender',
            `${follow}; first=$(cat pid); until [ -e asked-to-stop ] && [ "$(cat pid)" != $first ]; do sleep 0.02; done`,
          ),
          sh('receiver', 'true', { name: 'last' }),
        ],
      },
      events: [
        { at: '0ms', do: 'kill', step: 'last' },
        { at: '300ms', do: 'kill', step: 'db' },
        { at: '800ms', do: 'restart', step: 'db' },
        { at: '1500ms', do: 'restart', step: 'db' },
        { at: '25s', do: 'disconnect', host: 'client' },
      ],
    });
    const { outputs, incidents, fidelity } = firstRun(result);
    expect(outputs[0].stdout).toBe('start\nstart\nstart\n');
    expect(incidents.map(({ text }) => text)).toEqual([
      'the event at 0ms (kill last) never happened: the step had not begun',
      'kill db',
      'restart db',
      'restart db',
      'the event at 25s (disconnect client) never happened: the workload had ended',
    ]);
    expect(fidelity.verdict).toBe('degraded');
  });

  it("keeps a failed step's last words and files, and those of its server on another agent", async () => {
    const server =
      "trap 'echo bye; echo seen >server.log; exit' TERM; echo up; while :; do sleep 0.05; done";
    const client = 'seq 400000 >&2; echo why >crash.txt; echo FATAL: no luck >&2; exit 3';
    const result = await testbed.attempt({
      hosts,
      workload: command(
        sh('receiver', server, {
          background: true,
          ready: { line: 'up' },
          collect: ['server.log'],
        }),
        sh('sender', client, { collect: ['absent', 'crash.txt'] }),
      ),
    });
    const { outputs, artifacts } = firstRun(result);
    expect(result.error).toMatch(/^step 1 .*code 3.*\n400000\nFATAL: no luck$/s);
    expect(outputs[0].stdout).toBe('up\nbye\n');
    expect(outputs[1].stderr).toMatch(/^1\n2\n.*cut here.*FATAL: no luck\n$/s);
    expect(artifacts.map(({ name }) => name).sort()).toEqual([
      'step0-server.log',
      'step1-crash.txt',
    ]);
  });

  it('doubts the times of a series that waited in a buffer', async () => {
    const metrics = { n: { pattern: '(\\d)', series: true } };
    const buffered = sh('sender', '(seq 6; sleep 1.1) | grep .', { metrics });
    const result = await testbed.run({
      hosts: { server: hosts.server },
      workload: command(buffered),
    });
    expect(firstRun(result).fidelity.reasons.join()).toContain('The values of n came in a burst');
  });

  it('says where a metric does match', async () => {
    const step = sh('sender', 'echo took 3 >&2', { metrics: { took: { pattern: 'took (\\d)' } } });
    const { error } = await testbed.attempt({
      hosts: { server: hosts.server },
      workload: command(step),
    });
    expect(error).toContain('It does match in standard error; give the metric `from: stderr`');
  });
});
