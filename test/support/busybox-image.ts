import { copyFileSync, mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { DockerEngine } from './docker-engine.ts';
import { cached, run, unpackPackages } from './download-cache.ts';

/**
 * Makes an image from one static program, /app/busybox. `script` adds to it, run in the image's root folder;
 * `instructions` are lines of a Dockerfile, such as ENV.
 */
export async function importBusyboxImage(
  engine: DockerEngine,
  name: string,
  script = '',
  instructions: string[] = [],
) {
  const unpacked = await cached('busybox', (dir) => unpackPackages(['busybox-static'], dir));
  const program = (await run('find', [unpacked, '-type', 'f', '-path', '*/bin/busybox'])).trim();
  const dir = mkdtempSync(join(tmpdir(), 'vflood-image-'));
  try {
    mkdirSync(join(dir, 'root/app'), { recursive: true });
    copyFileSync(program, join(dir, 'root/app/busybox'));
    await run('sh', ['-ec', `${script}\ntar -cf ../root.tar .`], { cwd: join(dir, 'root') });
    await engine.docker(
      'import',
      ...instructions.flatMap((each) => ['--change', each]),
      join(dir, 'root.tar'),
      name,
    );
  } finally {
    rmSync(dir, { recursive: true });
  }
}

/** For `importBusyboxImage`: a shell and its tools in /bin, and a web site in /srv. */
export const TOOLS_AND_SITE = `mkdir bin srv
  for tool in $(app/busybox --list); do ln -s /app/busybox bin/$tool; done
  echo 'hello from the image' > srv/index.html`;

/** Besides those: a user, a folder of that user's, and an entry script like a database's. */
export const SERVICE_FILES = `${TOOLS_AND_SITE}
  mkdir etc data run; chown 999:998 run
  printf 'root:x:0:0::/root:/bin/sh\\ndb:x:999:998::/data:/bin/sh\\n' >etc/passwd
  printf 'root:x:0:\\ndb:x:998:\\ncerts:x:5:db\\n' >etc/group
  cat >entry <<'END'
#!/bin/sh -e
if [ "$(id -u)" = 0 ]; then
  chown -R db . && chmod 700 .
  exec su db -c 'exec /entry "$@"' -- entry "$@"
fi
touch ./table /run/socket
exec "$@"
END
  chmod +x entry`;
export const SERVICE_SAYS = '999 /data\n999 999';

export function importServiceImage(engine: DockerEngine) {
  const report = 'echo $(id -u) $PWD; echo $(stat -c %u . /run)';
  return importBusyboxImage(engine, 'service', SERVICE_FILES, [
    'ENTRYPOINT ["/entry"]',
    `CMD ${JSON.stringify(['sh', '-c', report])}`,
    'WORKDIR /data',
    'ENV COLOUR=red',
  ]);
}
