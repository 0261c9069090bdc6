import { expect, it } from 'vitest';
import { namesOf } from '../../protocol/spec/kinds.ts';
import { SCHEDULERS } from '../../protocol/spec/schedulers/table.ts';
import { command, settingsFor } from '../support/specs.ts';
import { besideThreeBusyVms, expectNoCallInterrupted, stallProbe } from '../support/stall-probe.ts';
import { describeOnRealKernel, useTestbed } from '../support/testbed.ts';

const hosts = { server: { scheduler: 'none', guests: { vm: {}, other: {} } } };
const sh = (script: string, more = {}) => ({ on: 'vm', run: ['sh', '-c', script], ...more });

/** Prints the algorithm of a connection to itself and of one to `other`, for each choice. */
const CHOOSER = `
import socket
own = socket.create_server(('', 7001))
for choice in b'', b'reno':
  for peer in ('localhost', 7001), ('other', 7000):
    sock = socket.socket()
    if choice: sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_CONGESTION, choice)
    sock.connect(peer)
    print(sock.getsockopt(socket.IPPROTO_TCP, socket.TCP_CONGESTION, 16).strip(b'\\0').decode())`;
const LISTENER = "import socket, time; s = socket.create_server(('', 7000)); time.sleep(60)";

describeOnRealKernel('a guest', () => {
  const testbed = useTestbed();
  const runOf = async (spec: object) => (await testbed.run(spec)).points[0]!.runs[0]!;
  async function printedBy(...steps: object[]) {
    const { outputs } = await runOf({ hosts, workload: command(...steps) });
    return outputs.toSorted((a, b) => a.step - b.step).map(({ stdout }) => stdout.trim());
  }

  it('has no system call interrupted under any scheduler', async () => {
    const names = namesOf(SCHEDULERS);
    const hostOf = (name: string) => ({
      ...besideThreeBusyVms(name).server,
      ...settingsFor(name).host,
      guests: { [name]: { load: '100%' } },
    });
    const run = await runOf({
      hosts: Object.fromEntries(names.map((name) => [name, hostOf(name)])),
      attachments: settingsFor('replay').attachments,
      workload: command(...names.map((on) => ({ ...stallProbe('wait', 0.3), on }))),
    });
    expect(run.outputs).toHaveLength(names.length);
    for (const { stdout } of run.outputs) expectNoCallInterrupted(stdout);
    for (const name of names) {
      const hasTurns = (SCHEDULERS[name].features as string[]).includes('rings');
      expect(run.hosts[name]!.guests[name]!.counters.freezes! > 2, name).toBe(hasTurns);
    }
  });

  it('answers no packet and runs no program while it is paused', async () => {
    const probe = stallProbe('sleep', 1.2);
    const { outputs, fidelity } = await runOf({
      hosts,
      workload: command(
        { on: 'other', run: ['ping', '-n', '-c', 20, '-i', 0.05, 'vm'], background: true },
        probe,
      ),
      events: [{ at: '500ms', do: 'pause', guest: 'vm', for: '400ms' }],
    });
    const [pings, seen] = outputs.toSorted((a, b) => a.step - b.step).map(({ stdout }) => stdout);
    const timesMs = [...pings!.matchAll(/time=([\d.]+)/g)].map((match) => Number(match[1]));
    expect(timesMs.filter((ms) => ms > 200).length).toBeGreaterThanOrEqual(2);
    // The kernel's renewal of the quota may wake the probe once (docs/emulation.md).
    const [longest, next = 0] = JSON.parse(seen!).gapsMs.sort((a: number, b: number) => b - a);
    expect(longest + next).toBeGreaterThan(380);
    expect(fidelity!.notes).toBeUndefined();
  });

  it('shares memory among its steps, and with no other guest', async () => {
    const look = 'ls /dev/shm; ipcs -m | grep -c 4242 || true';
    const printed = await printedBy(
      sh('touch /dev/shm/left; ipcmk -M 4242 >/dev/null; stat -f -c %T /dev/shm'),
      sh(look),
      sh(look, { on: 'other' }),
    );
    expect(printed).toEqual(['tmpfs', 'left\n1', '0']);
  });

  it('keeps a program that a step left behind, however much it prints, for a later step', async () => {
    const daemon = `trap 'echo signalled >heard; exit' USR1; head -c 300000 /dev/zero; touch up
      while :; do sleep 0.02; done`;
    const until = (condition: string) => `until ${condition}; do sleep 0.02; done`;
    const printed = await printedBy(
      sh(`(${until('[ -e go ]')}; ${daemon}) & echo $! >pid; echo started`),
      sh(
        `touch go; ${until('[ -e up ]')}; kill -USR1 $(cat pid); ${until('[ ! -e /proc/$(cat pid) ]')}`,
      ),
      sh('cat heard'),
    );
    expect(printed).toEqual(['started', '', 'signalled']);
  });

  it('lets a step stop, continue and end a background step', async () => {
    const signalled = ['STOP', 'CONT', 'KILL'].map((name) => `kill -${name} $(cat pid); sleep 0.1`);
    const workload = command(
      sh('echo $$ >pid; exec sleep 60', { background: true, allowFailure: true }),
      sh(`until [ -s pid ]; do sleep 0.02; done; ${signalled.join('; ')}; kill -KILL -1 || true`),
      sh('echo still here'),
    );
    const { outputs } = await runOf({ hosts, workload });
    expect(outputs.find(({ step }) => step === 0)).toMatchObject({ exitCode: 137, stderr: '' });
    expect(outputs.at(-1)!.stdout).toBe('still here\n');
  });

  it('waits for the port of a server that has turned into a daemon', async () => {
    const server = `(sleep 0.3; /usr/bin/python3 -c "${LISTENER}") &`;
    const printed = await printedBy(
      sh(server, { background: true, ready: { port: 7000 } }),
      sh('grep -c ":1B58 " /proc/net/tcp'),
    );
    expect(printed[1]).toBe('1');
  });

  it.each([
    ['linux-2.6.18', 'none', /^reno reno reno reno$/],
    ['modern', 'none', /^cubic cubic reno reno$/],
    ['modern', 'vflood', /^cubic (vflood_\w+|cubic) reno reno$/],
  ])("under %s and offload %s, keeps a program's own algorithm", async (tcp, offload, expected) => {
    const python = (on: string, code: string) => ({ on, run: ['/usr/bin/python3', '-c', code] });
    const { outputs } = await runOf({
      tcp,
      offload,
      hosts: { server: { guests: { vm: {}, other: { core: 1 } } } },
      workload: command(
        { ...python('other', LISTENER), background: true, ready: { port: 7000 } },
        python('vm', CHOOSER),
      ),
    });
    expect(
      outputs
        .find(({ on }) => on === 'vm')!
        .stdout.trim()
        .replaceAll('\n', ' '),
    ).toMatch(expected);
  });

  it('has a verdict that tells of a worker killed for memory, though its step passes', async () => {
    const workload = command(sh('head -c 200M /dev/zero | tail -n 1; true'));
    const { fidelity } = await runOf({
      hosts: besideThreeBusyVms('turns', { memory: '32MB' }),
      workload,
    });
    expect(fidelity!.verdict).not.toBe('good');
    expect(fidelity!.reasons).toContainEqual(expect.stringMatching(/^Guest vm: .* memory.* 32MB/));
  });
});
