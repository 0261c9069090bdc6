import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { parse } from 'yaml';
import { NetworkNamespace } from '../../agents/linux/network-namespace.ts';
import { presetNames } from '../../orchestrator/presets.ts';
import type { Result } from '../../protocol/result/result.ts';
import { builtFile, PACKAGE_ROOT } from '../../util/installation.ts';
import {
  importBusyboxImage,
  importServiceImage,
  SERVICE_SAYS,
  TOOLS_AND_SITE,
} from '../support/busybox-image.ts';
import {
  BASE_IMAGE,
  type ComposeMachine,
  PROJECT,
  startComposeMachine,
} from '../support/compose-stack.ts';
import { CurlClient } from '../support/curl-client.ts';
import { run } from '../support/download-cache.ts';
import { shortPreset } from '../support/short-presets.ts';
import { CROWDED_SENDER, command, transfer } from '../support/specs.ts';
import { describeOnRealKernel } from '../support/testbed.ts';

const PRESETS = await presetNames();
const COLD_BUILD_MS = 1_800_000;
const PATIENTLY = { timeout: 180_000, interval: 1000 };
vi.setConfig({ testTimeout: 600_000, hookTimeout: 600_000 });

const hostsOf = (result: Result) => Object.values(result.points[0]!.runs[0]!.hosts);
const withOverrides = (...names: string[]) =>
  ['docker-compose.yml', ...names.map((name) => `compose/${name}.yml`)].flatMap((file) => [
    '-f',
    file,
  ]);

/** A run on this many hosts, in which the first sends to all the others. */
function fanOut(hosts: number) {
  const names = Array.from({ length: hosts }, (_, index) => `g${index}`);
  const flows = (to: string) => ({ from: 'g0', to, size: '200KB', count: 2 });
  return {
    hosts: Object.fromEntries(names.map((name) => [`host-${name}`, { guests: { [name]: {} } }])),
    workload: {
      kind: 'transfer',
      ...flows('g1'),
      alongside: Object.fromEntries(names.slice(2).map((to) => [to, flows(to)])),
    },
  };
}

describeOnRealKernel('Docker Compose', () => {
  let machine: ComposeMachine;
  let api: CurlClient;
  const docker = (...args: string[]) => machine.engine.docker(...args);
  const containers = async (...filter: string[]) =>
    (await docker('ps', '--all', '--format', '{{.Names}}', ...filter)).split('\n').filter(Boolean);
  const agentCount = async () => (await api.agents()).length;
  const untilAgents = (count: number) =>
    vi.waitFor(async () => expect(await agentCount()).toBe(count), PATIENTLY);
  const removeStack = () => machine.compose(['down', '--volumes', '--remove-orphans']);

  beforeAll(async () => {
    machine = await startComposeMachine();
    api = new CurlClient(machine.curl);
  }, COLD_BUILD_MS);
  afterAll(() => machine?.stop());

  describe('the default testbed', () => {
    let olio: Result;
    beforeAll(() => machine.compose(['up', '--detach']).then(() => untilAgents(5)));
    afterAll(removeStack);

    it('runs Olio and reports its ops/sec', async () => {
      // The preset itself, with only its times and its sweep cut down.
      const spec = parse(readFileSync(join(PACKAGE_ROOT, 'experiments/olio.yaml'), 'utf8'));
      Object.assign(spec.workload, { rampUp: '2s', steady: '15s' });
      olio = await api.run(
        process.env.VFLOOD_TEST_WHOLE_PRESET
          ? { preset: 'olio' }
          : { ...spec, repetitions: 1, unshared: false, sweep: { offload: ['both'] } },
      );
      for (const { metrics, runs } of olio.points) {
        expect(metrics.opsPerSec!.mean).toBeGreaterThan(0);
        expect(metrics.failedOps!.mean, JSON.stringify(runs[0]!.olio!.failures)).toBe(0);
      }
      expect(new Set(hostsOf(olio).map(({ agent }) => agent)).size).toBe(5);
      expect(await api.text('/')).toContain('<script');
    });

    it.each(PRESETS)('runs the preset %s, shortened', async (name) => {
      const { metrics, runs } = (await api.run(await shortPreset(name))).points[0]!;
      expect(Object.keys(metrics)).not.toEqual([]);
      expect(runs[0]!.olio?.failures ?? []).toEqual([]);
    });

    it("holds a guest to its disk inside an agent's container, also by a file without a name", async () => {
      const hidden = {
        on: 'app',
        run: ['sh', '-c', 'exec >a; rm a; head -c 9M /dev/zero; sleep 20'],
      };
      const spec = {
        hosts: { a: { guests: { app: { disk: '5MB' } } } },
        workload: command(hidden),
      };
      await expect(api.run(spec)).rejects.toThrow('passed its limit of 5MB');
    });

    it('brings a folder of 11 MB to a guest, and restarts a step there', async () => {
      const folder = mkdtempSync(join(tmpdir(), 'vflood-folder-'));
      onTestFinished(() => rmSync(folder, { recursive: true }));
      mkdirSync(join(folder, 'app'));
      writeFileSync(join(folder, 'app/big'), randomBytes(11e6));
      const count = { name: 'count', on: 'app', run: ['sh', '-c', 'wc -c <app/big; sleep 2'] };
      const spec = {
        hosts: { a: { guests: { app: { folders: { app: './app' } } } } },
        workload: command(count),
        events: ['kill', 'restart'].map((action) => ({ at: '1s', do: action, step: 'count' })),
      };
      const file = join(folder, 'spec.json');
      writeFileSync(file, JSON.stringify(spec));
      const args = ['run', file, '--server', 'http://127.0.0.1:8080', '--json'];
      const { points }: Result = JSON.parse(
        await machine.network.enter(() =>
          run(process.execPath, [builtFile('cli/main.js'), ...args]),
        ),
      );
      expect(points[0]!.runs[0]!.outputs[0]!.stdout).toBe('11000000\n11000000\n');
    });

    it("removes what a guest's programs wrote", async () => {
      const writing = { on: 'app', run: ['sh', '-c', 'mkdir -m 1777 mine && touch mine/a /tmp/b'] };
      await api.run({ hosts: { a: { guests: { app: {} } } }, workload: command(writing) });
      expect(
        await machine.compose(['exec', '-T', 'agent', 'find', '/state', '-name', 'guest-*']),
      ).toBe('');
    });

    it("proves an agent's container with doctor", async () => {
      const { capabilities } = JSON.parse(
        await machine.compose(['exec', '-T', 'agent', 'vflood', 'doctor', '--json']),
      );
      expect(capabilities.workloads).toEqual(['transfer', 'command', 'olio']);
    });

    it("floods, caps and limits guests inside the agents' containers", async () => {
      const sender = { load: '60%', cpu: '50%', memory: '256MB' };
      const result = await api.run({
        hosts: { ...CROWDED_SENDER, server: { ...CROWDED_SENDER.server, guests: { sender } } },
        offload: 'vflood',
        workload: transfer('100KB', 5),
      });
      const { guestModule, counters } = result.points[0]!.runs[0]!.hosts.server!.guests.sender!;
      expect(guestModule).toBe((await api.agents())[0]!.capabilities.bpf ? 'bpf' : 'route');
      expect(counters.freezes).toBeGreaterThan(0);
      expect(counters.vfloodSegmentsBuffered).toBeGreaterThan(0);
      expect(hostsOf(result).map(({ mtu }) => mtu)).toEqual([1500, 1500]);
    });

    it('reports every container as healthy', async () => {
      await expect.poll(() => containers('--filter', 'health=healthy'), PATIENTLY).toHaveLength(7);
    });

    it('gives powers to agents alone, and opens one port, on loopback', async () => {
      for (const { Name, HostConfig } of JSON.parse(
        await docker('inspect', ...(await containers())),
      )) {
        expect(HostConfig).toMatchObject({
          Privileged: false,
          ReadonlyRootfs: true,
          CapDrop: ['ALL'],
        });
        expect(HostConfig.CapAdd !== null).toBe(Name.includes('agent'));
        const published = Object.values(HostConfig.PortBindings ?? {}).flat();
        expect(published).toEqual(
          Name.includes('orchestrator') ? [{ HostIp: '127.0.0.1', HostPort: '8080' }] : [],
        );
      }
      expect(await machine.compose(['exec', '-T', 'redis', 'redis-cli', 'ping'])).toContain(
        'NOAUTH',
      );
    });

    it('refuses a run that needs more hosts at once, and takes it after --scale', async () => {
      await expect(api.enqueue(fanOut(6))).rejects.toThrow(/422.*needs 6 hosts.*--scale/);
      await machine.compose(['up', '--detach', '--no-recreate', '--scale', 'agent=6']);
      await untilAgents(6);
      expect(hostsOf(await api.run(fanOut(6)))).toHaveLength(6);
    });

    it('stops cleanly, and has the result after down and up', async () => {
      await machine.compose(['stop']);
      const exitCodes = await docker(
        'inspect',
        '--format',
        '{{.State.ExitCode}}',
        ...(await containers()),
      );
      expect(exitCodes).toMatch(/^(0\n)+$/);
      await machine.compose(['down']);
      expect(await containers()).toEqual([]);
      expect((await docker('volume', 'ls', '--quiet')).trim().split('\n').sort()).toEqual(
        ['redis', 'results', 'secrets', 'state'].map((name) => `${PROJECT}_${name}`),
      );
      await machine.compose(['up', '--detach']);
      expect(await vi.waitFor(() => api.result(olio.id), PATIENTLY)).toEqual(olio);
    });
  });

  describe('with the Docker socket', () => {
    const files = withOverrides('autoscale', 'images');
    const settings = { VFLOOD_AUTOSCALE: '2', VFLOOD_AUTOSCALE_IDLE: '4' };
    const autoscaled = () => containers('--filter', `label=vflood.autoscaled-for=${PROJECT}`);
    const createLabelled = (name: string, project: string) =>
      docker(
        'run',
        '--name',
        name,
        '--network',
        'none',
        '--label',
        `vflood.autoscaled-for=${project}`,
        BASE_IMAGE,
        'true',
      );

    beforeAll(async () => {
      await createLabelled('orphan', PROJECT);
      await createLabelled('stranger', 'another-testbed');
      await machine.compose([...files, 'up', '--detach'], settings);
      await untilAgents(1);
    });
    afterAll(removeStack);

    it("removes its own testbed's orphans, and no others", async () => {
      await expect.poll(autoscaled, PATIENTLY).toEqual([]);
      expect(await containers()).toContain('stranger');
    });

    it('starts agents up to its limit, and removes them once they are idle', async () => {
      await expect(api.enqueue(fanOut(4))).rejects.toThrow(/422.*can carry 3/);
      const agents = hostsOf(await api.run(fanOut(3))).map(({ agent }) => agent);
      expect(agents.filter((name) => name.includes('autoscaled'))).toHaveLength(2);
      await expect(api.enqueue(fanOut(4))).rejects.toThrow(/422.*can carry 3/);
      await expect.poll(autoscaled, PATIENTLY).toEqual([]);
      expect(await agentCount()).toBe(1);
    });

    it('replaces an agent that is killed with a stalled guest, and the run is tried again', async () => {
      const crowded = {
        neighbours: { count: 8, load: '100%' },
        guests: { busy: { load: '100%' } },
      };
      const hosts = { one: crowded, two: { ...crowded, guests: { other: { load: '100%' } } } };
      const sleeping = ['busy', 'other'].map((on) => ({
        on,
        run: ['sleep', '4'],
        background: on === 'busy',
      }));
      const finished = api.run({ hosts, workload: command(...sleeping) });
      const asleep = vi.waitFor(async () => {
        const [name] = await autoscaled();
        expect(await docker('exec', name!, 'sh', '-c', 'cat /proc/[0-9]*/comm')).toMatch(
          /^sleep$/m,
        );
        return name!;
      }, PATIENTLY);
      const [result, victim] = await Promise.all([
        finished,
        asleep.then((name) => docker('kill', name)),
      ]);
      expect(result.points[0]!.runs[0]!.attempts).toBe(2);
      expect(await containers()).not.toContain(victim.trim());
    });

    it('starts an image as it is, and lets no guest make a user namespace', async () => {
      await importServiceImage(machine.engine);
      const tryToMake = (on: string) => ({
        on,
        run: ['unshare', '-U', 'true'],
        allowFailure: true,
      });
      const result = await api.run({
        hosts: { one: { guests: { db: { image: 'service' }, plain: {} } } },
        workload: command({ on: 'db' }, tryToMake('db'), tryToMake('plain')),
      });
      const [started, ...tries] = result.points[0]!.runs[0]!.outputs;
      expect(started!.stdout.trim()).toBe(SERVICE_SAYS);
      for (const { stderr } of tries) expect(stderr).toContain('not permitted');
    });

    it("runs guests in images from an agent's container, and leaves no agent after down", async () => {
      await importBusyboxImage(machine.engine, 'shop', TOOLS_AND_SITE);
      const result = await api.run({
        hosts: {
          one: { guests: { web: { image: 'shop' } } },
          two: { guests: { visitor: { image: BASE_IMAGE }, plain: {} } },
        },
        workload: command(
          {
            on: 'web',
            run: [
              'sh',
              '-c',
              'echo again >>/srv/index.html && rm /bin/ls && exec httpd -f -h /srv',
            ],
            background: true,
            ready: { port: 80 },
          },
          {
            on: 'visitor',
            run: [
              'bash',
              '-c',
              'exec 3<>/dev/tcp/web/80; printf "GET / HTTP/1.0\\n\\n" >&3; tail -2 <&3',
            ],
          },
        ),
      });
      expect(result.points[0]!.runs[0]!.outputs.find(({ step }) => step === 1)!.stdout).toBe(
        'hello from the image\nagain\n',
      );
      await machine.compose([...files, 'down', '--remove-orphans'], settings);
      expect(await containers()).toEqual(['stranger']);
    });
  });

  describe('open to other machines', () => {
    const [address, otherAddress] = ['10.99.0.1', '10.99.0.2'];
    let other: NetworkNamespace;
    let joinDir: string;
    let token: string;
    const clientOnOther = (...options: string[]) =>
      new CurlClient(
        (...args) => other.enter(() => run('curl', ['-sS', '--noproxy', '*', ...options, ...args])),
        `http://${address}:8080`,
      );

    beforeAll(async () => {
      other = NetworkNamespace.create();
      joinDir = mkdtempSync(join(tmpdir(), 'vflood-join-'));
      const plugIn = (ip: string) => [
        `address add ${ip}/24 dev lan`,
        'link set lan up',
        'link set lo up',
      ];
      await machine.network.batch('ip', [
        `link add name lan type veth peer name lan netns ${other.path}`,
        ...plugIn(address),
      ]);
      await other.batch('ip', plugIn(otherAddress));
      const up = [...withOverrides('expose'), 'up', '--detach', '--scale', 'agent=1'];
      await machine.compose(up, { VFLOOD_ADDRESS: address });
      await machine.compose(['cp', 'redis:/secrets/join/.', joinDir]);
      token = (await machine.compose(['exec', '-T', 'redis', 'cat', '/secrets/token'])).trim();
    });
    afterAll(() => {
      other.close();
      rmSync(joinDir, { recursive: true });
    });

    it('wants the token', async () => {
      await expect.poll(() => clientOnOther().text('/healthz'), PATIENTLY).toBeTruthy();
      await expect(clientOnOther().agents()).rejects.toThrow('401');
    });

    it('runs across its own agent, a joined Compose project and a `vflood agent` elsewhere, over TLS', async () => {
      await docker('tag', `${PROJECT}-agent`, 'joined-agent');
      const up = [
        '--project-name',
        'joined',
        ...withOverrides('join'),
        'up',
        '--detach',
        '--scale',
        'agent=1',
      ];
      await machine.compose(up, { VFLOOD_JOIN: joinDir });
      expect(await containers('--filter', 'name=joined')).toEqual(['joined-agent-1']);

      const argv = [
        builtFile('cli/main.js'),
        'agent',
        '--name',
        'elsewhere',
        '--redis-file',
        join(joinDir, 'redis-url'),
      ];
      const env = { PATH: process.env.PATH, NODE_EXTRA_CA_CERTS: join(joinDir, 'redis.crt') };
      const agent = other.enter(() => spawn(process.execPath, argv, { env, stdio: 'ignore' }));
      const exited = once(agent, 'exit');
      onTestFinished(async () => {
        agent.kill();
        await Promise.all([exited, docker('rmi', '--force', 'joined-agent')]);
      });

      const remote = clientOnOther('--header', `authorization: Bearer ${token}`);
      const addresses = async () =>
        (await remote.agents()).map(({ underlay }) => underlay.address).sort();
      await expect.poll(addresses, PATIENTLY).toEqual([address, address, otherAddress]);
      const hosts = hostsOf(await remote.run(fanOut(3)));
      expect(new Set(hosts.map((host) => host.agent)).size).toBe(3);
      expect(hosts.map(({ mtu }) => mtu)).toEqual([1450, 1450, 1450]);
    });
  });
});

describeOnRealKernel('Compose against Podman', () => {
  it('runs a transfer and Olio with its override', { timeout: COLD_BUILD_MS }, async () => {
    const machine = await startComposeMachine({ isPodman: true });
    onTestFinished(machine.stop);
    const api = new CurlClient(machine.curl);
    await machine.compose([...withOverrides('podman'), 'up', '--detach', '--no-build']);
    await vi.waitFor(async () => expect(await api.agents()).toHaveLength(5), PATIENTLY);
    const flows = await api.run(await shortPreset('short-flows'));
    expect(hostsOf(flows)[0]!.guests.sender!.counters.vfloodSegmentsBuffered).toBeGreaterThan(0);
    const { metrics } = (await api.run(await shortPreset('olio'))).points[0]!;
    expect([metrics.opsPerSec!.mean > 0, metrics.failedOps!.mean]).toEqual([true, 0]);
  });
});
