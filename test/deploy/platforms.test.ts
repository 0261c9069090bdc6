import { mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterAll, beforeAll, expect, it, onTestFinished, vi } from 'vitest';
import { type Result, resultSchema } from '../../protocol/result/result.ts';
import { builtFile, PACKAGE_ROOT } from '../../util/installation.ts';
import { scratchFolder } from '../support/command.ts';
import { installedDebian, USER, USER_ID, unpackedDebianForArm } from '../support/debian-roots.ts';
import { run } from '../support/download-cache.ts';
import { describeUnless } from '../support/requirements.ts';
import {
  type BootOptions,
  bootSecondKernel,
  emulatorProblem,
  type SecondKernel,
} from '../support/second-kernel.ts';
import { CROWDED_SENDER, command, transfer } from '../support/specs.ts';

/*
 * The machines of docs/platforms.md. Their processors are emulated and slow, so only behaviour
 * counts. Here they are Debian 13 with systemd 257 and AppArmor enforcing the profiles of
 * bubblewrap and MariaDB, Debian 12 on sid's kernel, and arm64 without Olio's servers. Neither
 * profile needs a change, since nothing that bubblewrap starts needs a capability, and MariaDB's
 * data lies in its guest's /tmp.
 *
 * The page's other rows are in the files beside this one:
 * - second-kernel.test.ts boots Debian 12's own kernel, likewise in QEMU without a network.
 * - compose.test.ts and images.test.ts use a private Docker engine or Podman, in a network
 *   namespace without a way out. Compose starts from a clone made with core.autocrlf under umask
 *   027, and Podman runs the images that Docker built.
 * - odd-machines.test.ts puts other releases' files over this machine's in a mount namespace:
 *   nfs-ganesha 3.4, uutils' env 0.0.17, and Debian 13 beside a stand-in for MySQL's package.
 *   conda-forge's Node 22 was also tried on Debian 12.
 *
 * None needs an image registry: the base image comes from debootstrap, and the engines, Compose and
 * the kernels are unpacked from their packages.
 */

vi.setConfig({ testTimeout: 1_200_000, hookTimeout: 1_200_000 });

const FLOODED = { offload: 'vflood', hosts: CROWDED_SENDER, workload: transfer('100KB', 3) };
const senderOf = ({ points }: Result) => points[0]!.runs[0]!.hosts.server!.guests.sender!;
const parsed = (json: string) => resultSchema.parse(JSON.parse(json));

describeUnless(
  emulatorProblem(),
  'Debian 13 with systemd and AppArmor, as a user with sudo',
  () => {
    const CHECKOUT = `/home/${USER}/vflood-testbed`;
    let layer: string;
    let kernel: SecondKernel;
    /** In a login session, as at a terminal. */
    const asUser = (line: string) =>
      kernel.sh(`runuser --login ${USER} <<'END'\ncd ${CHECKOUT}\n${line}\nEND`);
    const guestScopes = () =>
      kernel.sh("systemctl list-units --all --no-legend | grep 'Guests of' || true");

    beforeAll(async () => {
      layer = mkdtempSync(join(tmpdir(), 'vflood-layer-'));
      const npm = dirname(
        dirname(realpathSync((await run('sh', ['-c', 'command -v npm'])).trim())),
      );
      const script = `umask 022 && mkdir -p usr/local/bin .${CHECKOUT} && chmod 755 .
      cp -a "$1" usr/local/npm && ln -s ../npm/bin/npm-cli.js usr/local/bin/npm
      tar -C "$0" --exclude=./.git --exclude=./vflood-data -c . | tar -C .${CHECKOUT} -x
      chown -R ${USER_ID}:${USER_ID} home/${USER}`;
      await run('sh', ['-ec', script, PACKAGE_ROOT, npm], { cwd: layer });
      const [, mine] = /```yaml\n(# mine\.yaml.*?)```/s.exec(
        readFileSync(join(PACKAGE_ROOT, 'README.md'), 'utf8'),
      )!;
      writeFileSync(join(layer, CHECKOUT, 'mine.yaml'), mine!);
      const hog = {
        hosts: { a: { guests: { hog: { memory: '64MB' } } } },
        workload: command({ on: 'hog', run: ['tail', '/dev/zero'] }),
      };
      writeFileSync(join(layer, CHECKOUT, 'hog.json'), JSON.stringify(hog));
      const root = await installedDebian();
      kernel = await bootSecondKernel({
        suite: 'trixie',
        layers: [layer, root],
        withSystemd: true,
      });
    });
    afterAll(async () => {
      await kernel?.stop();
      rmSync(layer, { recursive: true, force: true });
    });

    it("runs the README's experiment, with both profiles enforced and only cgroup v2", async () => {
      const profiles = await kernel.sh('cat /sys/kernel/security/apparmor/profiles');
      for (const name of ['bwrap', 'unpriv_bwrap', 'mariadbd'])
        expect(profiles.split('\n')).toContain(`${name} (enforce)`);
      const changes =
        "--set 'sweep.offload=[none, vflood]' --set expect=null --set workload.readyTimeout=5min";
      const result = parsed(
        await asUser(`npm run --silent vflood -- run mine.yaml ${changes} --json`),
      );
      expect(result.points.map(({ metrics }) => metrics.reply!.n)).toEqual([30, 30]);
      const { hosts, fidelity } = result.points[1]!.runs[0]!;
      expect(hosts.server).toMatchObject({
        cgroups: 'v2',
        guests: { web: { guestModule: 'bpf' } },
      });
      expect(fidelity!.notes).toBeUndefined();
      expect(await kernel.sh(`stat -c %U ${CHECKOUT}/vflood-data/experiments`)).toBe(`${USER}\n`);
      expect(await guestScopes()).toBe('');
    });

    it('runs a program of the user as a stalling VM, through sudo', async () => {
      const exec = `npm --prefix ${CHECKOUT} run --silent vflood -- exec --like google-functions-quarter-cpu`;
      const said = await asUser(`cd /var/tmp && ${exec} -- sh -c 'id -un; echo $HOME; pwd' 2>&1`);
      expect(said).toMatch(new RegExp(`^${USER}\n/home/${USER}\n/var/tmp\n.*stalls? took`, 'ms'));
      expect(await guestScopes()).toBe('');
    });

    it('runs a small Olio', async () => {
      const smaller = [
        ...['repetitions=1', 'offload=both', 'hosts.*.neighbours={}', 'hosts.*.guests.*.load=0%'],
        ...[
          'workload.users=2',
          'workload.meanDelay=0s',
          'workload.rampUp=0s',
          'workload.steady=20s',
        ],
      ];
      const overrides = smaller.map((each) => `--set '${each}'`).join(' ');
      const { points } = parsed(
        await asUser(`npm run --silent vflood -- run olio-quick ${overrides} --json`),
      );
      expect(points[0]!.runs[0]!.olio!.failures).toEqual([]);
      expect(points[0]!.metrics.opsPerSec!.mean).toBeGreaterThan(0);
    });

    it('loses only the run, and not its service, when a guest runs out of memory', async () => {
      const output = await kernel.sh(
        `systemd-run --quiet --pipe --working-directory=${CHECKOUT} node dist/cli/main.js run hog.json --json || true`,
      );
      expect(parsed(output)).toMatchObject({
        state: 'failed',
        error: expect.stringContaining('hog ran out of its 64MB'),
      });
      expect(await guestScopes()).toBe('');
    });

    it('has doctor name AppArmor and the rule when that is the cause, which costs only Olio', async () => {
      await kernel.sh(`echo 'audit deny /tmp/database/** w,' >/etc/apparmor.d/local/mariadbd
      apparmor_parser --replace /etc/apparmor.d/mariadbd; sysctl kernel.printk_ratelimit=0`);
      const { checks, capabilities } = JSON.parse(
        await asUser('sudo node dist/cli/main.js doctor --json'),
      );
      expect(capabilities.workloads).toEqual(['transfer', 'command']);
      expect(checks.filter(({ problem }) => problem)).toEqual([
        expect.objectContaining({
          problem: expect.stringContaining('MariaDB'),
          remedy: expect.stringMatching(
            /AppArmor's profile mariadbd refused .* add `"\/tmp\/database\/[^"]+" \w+,`/,
          ),
        }),
      ]);
    });
  },
);

async function transferOn(options: BootOptions, vflood: string): Promise<Result> {
  const kernel = await bootSecondKernel(options);
  onTestFinished(kernel.stop);
  return parsed(
    await kernel.sh(
      `echo '${JSON.stringify(FLOODED)}' | ${vflood} run - --data /run/results --json`,
    ),
  );
}

describeUnless(emulatorProblem(), "Debian's newest kernel", () => {
  it('carries a transfer that floods by BPF', async () => {
    const result = await transferOn(
      { suite: 'sid' },
      `'${process.execPath}' '${builtFile('cli/main.js')}'`,
    );
    expect(result.points[0]!.metrics.completionMs!.n).toBe(3);
    expect(senderOf(result).guestModule).toBe('bpf');
    expect(senderOf(result).counters.vfloodSegmentsBuffered).toBeGreaterThan(0);
  });
});

describeUnless(emulatorProblem('arm64'), 'Debian 13 on arm64, without any extra', () => {
  it('carries a transfer that floods by BPF', async () => {
    const layer = scratchFolder();
    const cwd = join(layer, 'opt/vflood');
    mkdirSync(cwd, { recursive: true });
    const script = `mkdir ../../etc && echo 127.0.0.1 localhost >../../etc/hosts
      cp -r "$0"/package*.json "$0/dist" "$0/experiments" .
      npm ci --omit=dev --ignore-scripts --no-audit --cpu=arm64 --libc=glibc && chmod -R a+rX ../..`;
    await run('sh', ['-ec', script, PACKAGE_ROOT], { cwd });
    const root = await unpackedDebianForArm();
    const result = await transferOn(
      { suite: 'trixie', architecture: 'arm64', layers: [layer, root] },
      'node /opt/vflood/dist/cli/main.js',
    );
    const { metrics, runs } = result.points[0]!;
    expect(metrics.completionMs!.n).toBe(3);
    expect(runs[0]!.hosts.server!.kernel).toContain('arm64');
    expect(senderOf(result).counters.vfloodSegmentsBuffered).toBeGreaterThan(0);
    expect(senderOf(result).guestModule).toBe('bpf');
  });
});
