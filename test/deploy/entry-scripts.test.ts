import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { NetworkNamespace } from '../../agents/linux/network-namespace.ts';
import { scratchFolder } from '../support/command.ts';
import { debianBase } from '../support/debian-base.ts';
import { startDockerEngine } from '../support/docker-engine.ts';
import { cached, run } from '../support/download-cache.ts';
import { describeOnRealKernel, startTestbed } from '../support/testbed.ts';

/*
 * Debian's PostgreSQL and Redis, behind entry scripts that need what those of the official images
 * need: chown and chmod as root, gosu or setpriv, a user in /etc/passwd, and /dev/fd.
 */

const SCRIPTS = {
  'start-postgres': `#!/bin/bash -e
    export PATH=$PATH:$(echo /usr/lib/postgresql/*/bin)
    if ((UID == 0)); then
      install -d -m 700 -o postgres "$PGDATA"
      install -d -m 3775 -o postgres /run/postgresql
      exec gosu postgres "$0" "$@"
    fi
    initdb --no-sync --auth-host=scram-sha-256 --pwfile=<(echo "$PASSWORD") >/dev/null
    echo 'host all all all scram-sha-256' >>"$PGDATA/pg_hba.conf"
    pg_ctl --wait --options '-h ""' start && createdb shop && pg_ctl --wait stop
    exec "$@"`,
  'start-redis': `#!/bin/sh -e
    chown -R redis .
    exec setpriv --reuid redis --regid redis --clear-groups --nnp --inh-caps=-all --bounding-set=-all "$@"`,
};

async function buildRoot(dir: string) {
  const root = join(dir, 'root');
  mkdirSync(root);
  await run('tar', ['-xf', (await debianBase()).tarFile, '-C', root]);
  const install = `apt-get update && DEBIAN_FRONTEND=noninteractive \
    apt-get install --yes --no-install-recommends postgresql redis-server gosu iputils-ping && apt-get clean`;
  await run('chroot', [root, 'sh', '-c', install]);
  for (const [name, text] of Object.entries(SCRIPTS))
    writeFileSync(join(root, 'usr/local/bin', name), text, { mode: 0o755 });
  await run('sh', ['-ec', 'mkdir root/data; tar -cf root.tar -C root .; rm -r root'], { cwd: dir });
}

describeOnRealKernel('images with real servers', () => {
  it('start PostgreSQL and Redis as root, and serve as their own users', {
    timeout: 900_000,
  }, async () => {
    const tarFile = join(await cached('servers-image', buildRoot), 'root.tar');
    const [stateDir, network] = [scratchFolder(), NetworkNamespace.create()];
    onTestFinished(() => network.close());
    const engine = await startDockerEngine({ network });
    onTestFinished(() => engine.stop());
    const images = {
      postgres: ['ENV PGDATA=/data/pg', 'CMD ["postgres", "-h", "*"]'],
      redis: ['WORKDIR /data', 'CMD ["redis-server", "--protected-mode", "no"]'],
    };
    for (const [name, lines] of Object.entries(images)) {
      const changes = [`ENTRYPOINT ["start-${name}"]`, ...lines].flatMap((each) => [
        '--change',
        each,
      ]);
      await engine.docker('import', ...changes, tarFile, name);
    }
    const testbed = await startTestbed({ dockerSocket: engine.socketPath, stateDir });
    onTestFinished(() => testbed.close());

    const ask = `ping -c1 db >/dev/null; redis-cli save; stat -c %U dump.rdb
      psql -h db -U postgres -At shop -c 'copy (select 1) to program $$id -un >/tmp/who$$' -c 'select pg_read_file($$/tmp/who$$)'`;
    const { points } = await testbed.run({
      hosts: {
        h: { like: 'kvm', guests: { db: { image: 'postgres' }, cache: { image: 'redis' } } },
      },
      workload: {
        kind: 'command',
        setup: [
          { on: 'db', env: { PASSWORD: 'word' }, background: true, ready: { port: 5432 } },
          { on: 'cache', background: true, ready: { line: 'Ready to accept' } },
        ],
        steps: [{ on: 'cache', run: ['sh', '-ec', ask], env: { PGPASSWORD: 'word' } }],
      },
    });
    expect(points[0]!.runs[0]!.outputs[2]!.stdout).toBe('OK\nredis\nCOPY 1\npostgres\n\n');
  });
});
