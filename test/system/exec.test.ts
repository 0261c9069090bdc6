import { once } from 'node:events';
import { chmodSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { scratchFolder, start, VFLOOD, vflood } from '../support/command.ts';
import { describeOnRealKernel } from '../support/testbed.ts';

const NOBODY = 65_534;

async function serveOnLoopback(text: string) {
  const server = createServer((_, reply) => reply.end(text));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return { server, port: server.address().port };
}

describeOnRealKernel('vflood exec', () => {
  it('runs as the user who ran sudo, in that folder, with the streams and the exit code', async () => {
    const [cwd, temporary] = [scratchFolder(), scratchFolder()];
    chmodSync(cwd, 0o777);
    const env = {
      SUDO_UID: String(NOBODY),
      SUDO_GID: String(NOBODY),
      TMPDIR: temporary,
      WORD: 'a b',
    };
    const script =
      'cat >made; echo "$(id -u) $USER $WORD $1"; grep CapEff /proc/self/status; sleep 0.3; exit 7';
    const pause = 'events=[{at: 0ms, do: pause, guest: vm, for: 200ms}]';
    const args = ['exec', '--set', pause, '--', 'sh', '-c', script, 'sh', '--like $x'];
    const { code, stdout, stderr } = await vflood(args, { cwd, env, input: 'typed' });
    expect({ code, stdout }).toEqual({
      code: 7,
      stdout: `${NOBODY} nobody a b --like $x\nCapEff:\t0000000000000000\n`,
    });
    expect(stderr).toMatch(/vflood: 1 stall took \d{3} ms of .*\n$/);
    expect([readFileSync(join(cwd, 'made'), 'utf8'), statSync(join(cwd, 'made')).uid]).toEqual([
      'typed',
      NOBODY,
    ]);
    expect(readdirSync(temporary)).toEqual([]);
  });

  it('publishes a port, reaches only listed ports, and passes each signal on once', async () => {
    const [listed, unlisted, outer] = await Promise.all(
      ['listed', 'unlisted', ''].map(serveOnLoopback),
    );
    await once(outer!.server.close(), 'close');
    const program = `
      const get = (port) => new Promise((resolve) =>
        http.get('http://host:' + port, (reply) => reply.once('data', resolve)).on('error', ({ code }) => resolve(code)));
      for (const signal of ['SIGINT', 'SIGUSR2']) process.on(signal, () => console.log(signal));
      http.createServer(async (_, reply) => reply.end((await get(${listed!.port})) + ' ' + (await get(${unlisted!.port}))))
        .listen(80, 'localhost', () => console.log('up'));`;
    const ports = ['--publish', `${outer!.port}:80`, '--host-port', `${listed!.port}`];
    const running = start(
      [
        ...VFLOOD,
        'exec',
        '--like',
        'google-functions-quarter-cpu',
        ...ports,
        '--',
        'node',
        '-e',
        program,
      ],
      { detached: true },
    );
    await running.untilOutput(/up/);
    const answer = await fetch(`http://127.0.0.1:${outer!.port}/`, {
      headers: { connection: 'close' },
    });
    expect(await answer.text()).toBe('listed ECONNREFUSED');
    const { stdout: listening } = await start(['ss', '-Hltn', `sport = ${outer!.port}`]).ended;
    expect(listening.match(/\S+:\d+/g)).toEqual([`127.0.0.1:${outer!.port}`]);

    // As Ctrl-C does, to the whole group, and then to the command alone.
    process.kill(-running.child.pid!, 'SIGINT');
    await running.untilOutput(/SIGINT/);
    running.child.kill('SIGUSR2');
    await running.untilOutput(/SIGUSR2/);
    running.child.kill('SIGTERM');
    expect(await running.ended).toMatchObject({ code: 143, stdout: 'up\nSIGINT\nSIGUSR2\n' });
  });
});
