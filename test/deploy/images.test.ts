import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { NetworkNamespace } from '../../agents/linux/network-namespace.ts';
import type { Result } from '../../protocol/result/result.ts';
import {
  importBusyboxImage,
  importServiceImage,
  SERVICE_FILES,
  SERVICE_SAYS,
  TOOLS_AND_SITE,
} from '../support/busybox-image.ts';
import { type DockerEngine, startDockerEngine } from '../support/docker-engine.ts';
import { CROWDED_SENDER, command } from '../support/specs.ts';
import { describeOnRealKernel, startTestbed } from '../support/testbed.ts';

const hostsWith = (sender: object, receiver: object = {}) => ({
  server: { scheduler: 'none', guests: { sender } },
  client: { scheduler: 'none', guests: { receiver } },
});
const sh = (on: string, script: string, more = {}) => ({ on, run: ['sh', '-c', script], ...more });
const outputsOf = (result: Result) =>
  result.points[0]!.runs[0]!.outputs.toSorted((a, b) => a.step - b.step);
const printed = (result: Result) => outputsOf(result).map(({ stdout }) => stdout.trim());

describeOnRealKernel('guests with an image', () => {
  let network: NetworkNamespace;
  let engine: DockerEngine;
  let testbed: Awaited<ReturnType<typeof startTestbed>>;
  let stateDir: string;

  beforeAll(async () => {
    stateDir = mkdtempSync(join(tmpdir(), 'vflood-state-'));
    network = NetworkNamespace.create();
    engine = await startDockerEngine({ network });
    await importBusyboxImage(engine, 'shop:1', TOOLS_AND_SITE, [
      'ENV COLOUR=red SIZE=a=b',
      'WORKDIR /srv',
    ]);
    await importBusyboxImage(engine, 'bare');
    testbed = await startTestbed({ dockerSocket: engine.socketPath, stateDir });
  });

  afterAll(async () => {
    await testbed?.close();
    await engine?.stop();
    network.close();
    rmSync(stateDir, { recursive: true });
  });

  it('serves from an image behind dom0, under the scheduler', async () => {
    const fetchPage = ['curl', '-s', '-w', '%{time_total}\n', ...Array(10).fill('http://sender/')];
    const result = await testbed.run({
      hosts: {
        ...CROWDED_SENDER,
        server: { ...CROWDED_SENDER.server, guests: { sender: { load: '60%', image: 'shop:1' } } },
      },
      workload: command(
        { on: 'sender', run: ['httpd', '-f'], background: true, ready: { port: 80 } },
        { on: 'receiver', run: fetchPage, metrics: { seconds: { pattern: '([\\d.]+)\\n' } } },
      ),
    });
    expect(printed(result)[1]).toContain('hello from the image');
    // Two neighbours hold the core for 60 ms between the guest's turns.
    expect(result.points[0]!.metrics.seconds!.median).toBeGreaterThan(0.05);
    expect(outputsOf(result)[0]!.exitCode).toBe(143);
  });

  it("has the image's environment and folder, the step's variables and files, and the other guests' names", async () => {
    const more = {
      env: { COLOUR: 'blue' },
      files: { 'in/order.txt': 'tea' },
      collect: ['out.txt'],
    };
    const result = await testbed.run({
      hosts: hostsWith({ image: 'shop:1' }),
      workload: command(
        sh(
          'sender',
          'echo $COLOUR $SIZE $PWD $(hostname); tr a-z A-Z </work/in/order.txt >/work/out.txt',
          more,
        ),
        sh('sender', 'grep -c receiver /etc/hosts; yes | head -1'),
      ),
    });
    expect(printed(result)).toEqual(['blue a=b /srv sender', '1\ny']);
    expect(outputsOf(result)[1]!.stderr).toBe('');
    expect(
      String(await testbed.artifact(result, result.points[0]!.runs[0]!, 'step0-out.txt')),
    ).toBe('TEA');
  });

  it("keeps a guest's changes for its later steps, and from other guests and runs", async () => {
    const spec = {
      hosts: hostsWith({ image: 'shop:1' }, { image: 'shop:1' }),
      workload: command(
        sh('sender', 'echo changed >>/srv/index.html; mkdir /new; rm /bin/ls'),
        sh('sender', 'wc -l </srv/index.html'),
        sh('receiver', 'wc -l </srv/index.html'),
      ),
    };
    for (const _run of [1, 2]) expect(printed(await testbed.run(spec))).toEqual(['', '2', '1']);
    expect(readFileSync('/proc/self/mountinfo', 'utf8')).not.toContain('vflood-scratch');
    expect(await engine.docker('ps', '--all', '--quiet')).toBe('');
  });

  it('needs no shell or tool in the image, and runs it without powers or sight of the machine', async () => {
    const result = await testbed.run({
      hosts: hostsWith({ image: 'bare' }),
      workload: command(
        { on: 'sender', run: ['/app/busybox', 'cat', '/proc/self/status'] },
        { on: 'sender', run: ['/app/busybox', 'ls', '/'] },
        { on: 'sender', run: ['/app/busybox', 'rmdir', '/work'], allowFailure: true },
        { on: 'sender', run: ['curl'], allowFailure: true },
      ),
    });
    const [status, root, removal, missing] = outputsOf(result);
    expect(status!.stdout).toMatch(/^Uid:(\t65534){4}$/m);
    expect(status!.stdout.match(/^(Cap\w+|SigIgn):\t0+$/gm)).toHaveLength(6);
    expect(status!.stdout).toMatch(/^NoNewPrivs:\t1$/m);
    expect(root!.stdout.trim().split('\n')).toEqual([
      'app',
      'dev',
      'etc',
      'proc',
      'sys',
      'tmp',
      'work',
    ]);
    expect(removal!.exitCode).toBe(1);
    expect(missing).toMatchObject({
      exitCode: 127,
      stderr: expect.stringContaining('cannot run curl in the image bare'),
    });
  });

  it('starts an image as Docker would, with an entry script that changes owners and drops its rights', async () => {
    await importServiceImage(engine);
    const tries = [
      'mount -t tmpfs none /srv',
      'mknod /null c 1 3',
      'ip link set lo down',
      'chroot /',
      'unshare -U',
      'hostname x',
      'kill -0 1',
      'echo 1 >/proc/sys/net/ipv4/ip_forward',
    ];
    const result = await testbed.run({
      hosts: hostsWith({ image: 'service' }),
      workload: command(
        { on: 'sender' },
        {
          on: 'sender',
          args: ['sh', '-c', 'echo $COLOUR >/dev/stdout'],
        },
        sh(
          'sender',
          `id -u; awk '{ print $2 }' /proc/self/uid_map; for try in '${tries.join("' '")}'; do sh -c "$try" && echo $try; done; true`,
        ),
      ),
    });
    expect(printed(result)).toEqual([SERVICE_SAYS, 'red', '0\n1895825408']);
  });

  it("runs such a guest's steps as the image's USER, who owns its folders but not root's files", async () => {
    await importBusyboxImage(engine, 'member', SERVICE_FILES, ['USER db', 'CMD ["id"]']);
    const result = await testbed.run({
      hosts: hostsWith({ image: 'member', folders: { app: 'app' } }, { image: 'member' }),
      attachments: { app: JSON.stringify([{ path: 'a', base64: '' }]) },
      workload: command(
        { on: 'sender' },
        sh(
          'sender',
          'echo $HOME $PWD; grep CapBnd /proc/self/status; echo >/work/app/a && ! touch /srv/b',
        ),
        sh('receiver', 'touch /srv/b && id -u'),
      ),
    });
    expect(printed(result)).toEqual([
      'uid=999(db) gid=998(db) groups=5(certs),998(db)',
      '/data /\nCapBnd:\t0000000000000000',
      '65534',
    ]);
  });

  it('names an image that has nothing to start, or a USER that it does not list', async () => {
    await importBusyboxImage(engine, 'stranger', '', ['USER ghost']);
    const errorOf = async (image: string) =>
      (await testbed.attempt({ hosts: hostsWith({ image }), workload: command({ on: 'sender' }) }))
        .error;
    expect(await errorOf('bare')).toContain('has no ENTRYPOINT or CMD');
    expect(await errorOf('stranger')).toContain('its USER is ghost');
  });

  it('follows a tag to its new image, and drops what the engine no longer has', async () => {
    const spec = {
      hosts: hostsWith({ image: 'moving' }),
      workload: command({ on: 'sender', run: ['/app/busybox', 'cat', '/version'] }),
    };
    const ids = [];
    for (const version of ['1', '2']) {
      await importBusyboxImage(engine, 'moving', `echo ${version} >version`);
      await engine.docker('image', 'prune', '--force');
      ids.push(
        (await engine.docker('inspect', '--format', '{{.Id}}', 'moving'))
          .trim()
          .slice('sha256:'.length),
      );
      expect(printed(await testbed.run(spec))).toEqual([version]);
    }
    expect(
      readdirSync(join(stateDir, 'vflood-images')).filter((name) => ids.includes(name)),
    ).toEqual([ids[1]]);
  });

  it('unpacks an image again if a file of its copy has gone', async () => {
    const spec = {
      hosts: hostsWith({ image: 'shop:1' }),
      workload: command(sh('sender', 'cat index.html')),
    };
    const before = printed(await testbed.run(spec));
    const id = (await engine.docker('inspect', '--format', '{{.Id}}', 'shop:1'))
      .trim()
      .slice('sha256:'.length);
    rmSync(join(stateDir, 'vflood-images', id, 'root/srv/index.html'));
    expect(printed(await testbed.run(spec))).toEqual(before);
  });

  it('names a missing image before any step runs, and does not try again', async () => {
    const result = await testbed.attempt({
      hosts: hostsWith({ image: 'shop:2' }),
      workload: command({ on: 'receiver', run: ['true'] }),
    });
    expect(result).toMatchObject({
      state: 'failed',
      error: expect.stringContaining('docker pull shop:2'),
    });
    expect(result.points[0]!.runs[0]).toMatchObject({ attempts: 1, outputs: [] });
  });

  it('refuses an image at once where no agent has an engine', async () => {
    const without = await startTestbed({ agents: 1 });
    const spec = {
      hosts: hostsWith({ image: 'shop:1' }),
      workload: command({ on: 'sender', run: ['true'] }),
    };
    await expect(without.enqueue(spec).finally(without.close)).rejects.toThrow(/422.*--docker/);
  });

  it('does not start with a socket at which no engine answers', async () => {
    const dockerSocket = join(stateDir, 'no-engine.sock');
    await expect(startTestbed({ agents: 1, dockerSocket })).rejects.toThrow(
      `no Docker engine answers at ${dockerSocket}`,
    );
  });
});
