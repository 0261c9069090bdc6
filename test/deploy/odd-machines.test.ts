import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, vi } from 'vitest';
import { resultSchema } from '../../protocol/result/result.ts';
import { builtFile, PACKAGE_ROOT } from '../../util/installation.ts';
import { scratchFolder, start, VFLOOD } from '../support/command.ts';
import { just, unpackFromDebian } from '../support/debian-archive.ts';
import { installedDebian } from '../support/debian-roots.ts';
import { cached } from '../support/download-cache.ts';
import { CROWDED_SENDER, command, ONE_GUEST_OLIO, transfer } from '../support/specs.ts';
import { describeOnRealKernel } from '../support/testbed.ts';

/* What other distributions have, put over this machine's own files in a mount namespace. */

vi.setConfig({ testTimeout: 900_000 });

async function inMountNamespace(script: string, args: string[], input?: string) {
  const argv = ['unshare', '--mount', 'sh', '-ec', script, 'sh', ...args];
  const { code, stdout, stderr } = await start(argv, { cwd: scratchFolder(), input }).ended;
  expect(code, stdout.slice(0, 2000) + stderr).toBe(0);
  return stdout;
}

async function runAfter(script: string, workload: object, more = {}) {
  const spec = JSON.stringify({ hosts: { a: { guests: { sender: {} } } }, workload, ...more });
  const json = await inMountNamespace(`${script}\nexec "$@" run - --json`, VFLOOD, spec);
  return resultSchema.parse(JSON.parse(json)).points[0]!.runs[0]!;
}

const unpacked = (suite: string, ...packages: string[]) =>
  cached(`${suite}-${packages[0]}`, (dir) => unpackFromDebian({ suite }, dir, just(...packages)));

describeOnRealKernel('a machine', () => {
  it("with uutils' env gives programs the default for every signal", async () => {
    const dir = await unpacked('bookworm', 'rust-coreutils');
    const { outputs } = await runAfter(
      `mount --bind '${dir}/usr/bin/coreutils' /usr/bin/env`,
      command({ on: 'sender', run: ['grep', 'SigIgn', '/proc/self/status'] }),
    );
    // Signals from 32 on are the C library's own.
    expect(Number.parseInt(outputs[0]!.stdout.slice('SigIgn:'.length), 16) % 2 ** 31).toBe(0);
  });

  it('with nfs-ganesha 3 stores what Olio uploads', async () => {
    const libraries = ['libntirpc3.4', 'liburcu6', 'libnfsidmap2'];
    const dir = await unpacked('bullseye', 'nfs-ganesha', 'nfs-ganesha-vfs', ...libraries);
    const { olio, observations } = await runAfter(
      `mkdir usr; cp -a '${dir}/usr/.' '${dir}/lib' usr; mount -t overlay -o lowerdir=usr:/usr overlay /usr`,
      { ...ONE_GUEST_OLIO, users: 4, meanDelay: '0s', rampUp: '0s', steady: '10s', rampDown: '0s' },
    );
    expect(olio!.failures).toEqual([]);
    expect(observations.uploadedFiles!.values[0]).toBeGreaterThan(0);
  });

  it("whose Node loads a library from outside /usr, as conda's does, shows it to guests", async () => {
    const script = `cp "$(find /usr/lib -name libz.so.1 | head -1)" libextra.so; chmod 644 libextra.so
      mkdir etc; echo "$PWD/libextra.so" >etc/ld.so.preload; mount -t overlay -o lowerdir=etc:/etc overlay /etc`;
    const maps = ['-p', 'fs.readFileSync("/proc/self/maps", "utf8")'];
    const step = { on: 'sender', run: [process.execPath, ...maps] };
    expect((await runAfter(script, command(step))).outputs[0]!.stdout).toContain('libextra.so');
  });

  it('that cannot load BPF floods by a route, and the result says why', async () => {
    const { fidelity } = await runAfter(
      `mount --bind /dev/null '${builtFile('agents/guest/kernel-half.bpf.o')}'`,
      transfer('100KB', 1),
      { hosts: CROWDED_SENDER, offload: 'vflood' },
    );
    expect(fidelity!.notes).toContainEqual(
      expect.stringMatching(/flooded by a route.*cannot load BPF: cannot read the BPF object/),
    );
  });

  it('with umask 077 runs Olio', async () => {
    const short = { users: 1, meanDelay: '0s', rampUp: '0s', steady: '1s', rampDown: '0s' };
    expect((await runAfter('umask 077', { ...ONE_GUEST_OLIO, ...short })).state).toBe('completed');
  });

  it('with MySQL keeps it, and runs Olio on a MariaDB that set-up unpacks', async () => {
    const folder = scratchFolder();
    mkdirSync(join(folder, 'mysql/DEBIAN'), { recursive: true, mode: 0o755 });
    const fields = [
      'Package: a-mysql',
      'Version: 1',
      'Architecture: all',
      'Provides: virtual-mysql-server-core',
    ];
    writeFileSync(join(folder, 'mysql/DEBIAN/control'), `${fields.join('\n')}\n`);
    const inside = `exec 3>&1 >&2
      dpkg --purge mariadb-server-core && dpkg-deb --build /mnt/mysql /mnt/mysql.deb && dpkg --install /mnt/mysql.deb
      sh /srv/scripts/setup.sh run && dpkg --status a-mysql
      node /srv/dist/cli/main.js doctor --state /mnt/state --json >&3`;
    const script = `mkdir root upper work && mount -t overlay -o "lowerdir=$1,upperdir=upper,workdir=work" overlay root
      for dir in proc sys dev; do mount --rbind /$dir root/$dir; done
      mount --bind "$2" root/srv && mount --bind "$3" root/mnt
      cd root && pivot_root . media && exec sh -ec "$4"`;
    const json = await inMountNamespace(script, [
      await installedDebian(),
      PACKAGE_ROOT,
      folder,
      inside,
    ]);
    expect(JSON.parse(json).capabilities.workloads).toContain('olio');
  });
});
