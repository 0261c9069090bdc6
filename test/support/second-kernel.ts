import { spawn } from 'node:child_process';
import { once } from 'node:events';
import {
  copyFileSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { createInterface } from 'node:readline';
import { findProgram } from '../../agents/linux/tool.ts';
import { OWN_ARCHITECTURE, type Release, unpackFromDebian } from './debian-archive.ts';
import { cached, run } from './download-cache.ts';

const BOOT_MODULES = ['virtio_pci', '9pnet_virtio', '9p', 'overlay', 'virtio_blk', 'ext4'];

const EMULATORS = {
  amd64: {
    program: 'qemu-system-x86_64',
    options: ['-cpu', 'Nehalem'],
    // Without `tsc=reliable` a busy machine makes the kernel fall back to a clock that is very slow to emulate.
    commandLine: 'console=ttyS0 tsc=reliable',
  },
  arm64: {
    program: 'qemu-system-aarch64',
    options: ['-machine', 'virt', '-cpu', 'cortex-a72'],
    commandLine: 'console=ttyAMA0',
  },
};

/** One of Debian's kernels, with netem and only cgroup v2, in an emulator without a network. */
export interface SecondKernel {
  /** Runs a shell script there and gives its output. One at a time. */
  sh(script: string): Promise<string>;
  stop(): Promise<void>;
}

export interface BootOptions extends Release {
  /** Folders that make up its disk, the uppermost first. Without them it runs this machine's own files. */
  layers?: string[];
  withSystemd?: boolean;
}

export function emulatorProblem(architecture = OWN_ARCHITECTURE): string | undefined {
  if (!architecture) return `Debian's kernels are booted for amd64 and arm64, not ${process.arch}`;
  const { program } = EMULATORS[architecture];
  return findProgram(program) ? undefined : `${program} is not installed`;
}

async function unpackKernel(release: Required<Release>, dir: string): Promise<void> {
  await unpackFromDebian(release, dir, async (apt) => {
    // Later releases split a kernel into several packages.
    const names = new Set([`linux-image-${release.architecture}`]);
    for (const name of names) {
      const parts = /(?<=Depends: )linux-(image|binary|modules|base)-\S+/g;
      for (const part of (await apt('apt-cache', 'depends', name)).match(parts) ?? [])
        names.add(part);
    }
    await apt('apt-get', 'download', ...names, 'busybox-static');
  });
  // Later releases keep all this below /usr.
  const script = `for name in bin lib; do [ -e $name ] || ln -s usr/$name .; done
    cp "$(find . -type f -name 'vmlinuz*' | head -1)" vmlinuz`;
  await run('sh', ['-ec', script], { cwd: dir });
  const [version] = readdirSync(join(dir, 'lib/modules'));
  await run('depmod', ['--basedir', dir, version!]);
}

function debianKernel({ suite, architecture = OWN_ARCHITECTURE! }: Release) {
  const name = `kernel-${suite}-${architecture}`;
  return cached(name, (dir) => unpackKernel({ suite, architecture }, dir));
}

async function packInitramfs(kernelDir: string, dir: string): Promise<void> {
  const [version] = readdirSync(join(kernelDir, 'lib/modules'));
  const modprobe = ['--dirname', kernelDir, '--set-version', version!, '--show-depends', '--all'];
  const listed = await run('modprobe', [...modprobe, ...BOOT_MODULES]);
  const cwd = join(dir, 'initramfs');
  mkdirSync(join(cwd, 'modules'), { recursive: true });
  for (const [order, path] of [...new Set(listed.match(/(?<=^insmod )\S+/gm))].entries())
    copyFileSync(path, join(cwd, 'modules', `${100 + order}-${basename(path)}`));
  const script =
    'cp "$0/bin/busybox" . && install "$1" init && find . | cpio -o -H newc >../initramfs.cpio';
  await run('sh', ['-c', script, kernelDir, join(import.meta.dirname, 'second-kernel-init.sh')], {
    cwd,
  });
}

/** A disk is far quicker in the emulator than a shared folder, and nfs-ganesha can export it. */
async function makeDisk(layers: string[], dir: string): Promise<string> {
  const script = `mkdir merged && mount -t overlay -o "lowerdir=$0" overlay merged
    mkfs.ext4 -q -d merged disk 6G`;
  await run('unshare', ['--mount', 'sh', '-ec', script, layers.join(':')], { cwd: dir });
  return join(dir, 'disk');
}

export async function bootSecondKernel(options: BootOptions): Promise<SecondKernel> {
  const { architecture = OWN_ARCHITECTURE!, layers, withSystemd } = options;
  const kernelDir = await debianKernel(options);
  const dir = mkdtempSync(join(tmpdir(), 'vflood-kernel-'));
  await packInitramfs(kernelDir, dir);

  const emulator = EMULATORS[architecture];
  const commandLine = [emulator.commandLine, 'quiet panic=-1 mitigations=off'];
  if (withSystemd)
    commandLine.push('systemd.mask=getty.target systemd.hostname=localhost -- with-systemd');
  const share = (tag: string, path: string, readonly = 'on') => [
    '-virtfs',
    `local,path=${path},mount_tag=${tag},security_model=none,multidevs=remap,readonly=${readonly}`,
  ];
  const root = layers
    ? ['-drive', `file=${await makeDisk(layers, dir)},if=virtio,format=raw,cache=unsafe`]
    : share('machine', '/');
  const qemu = spawn('setpriv', [
    ...['--pdeathsig', 'KILL', emulator.program, ...emulator.options],
    ...['-accel', 'tcg,thread=multi', '-smp', '2', '-m', '3G'],
    ...['-nodefaults', '-nic', 'none', '-display', 'none', '-serial', 'stdio', '-no-reboot'],
    ...['-kernel', join(kernelDir, 'vmlinuz'), '-initrd', join(dir, 'initramfs.cpio')],
    ...['-append', commandLine.join(' '), ...root],
    ...[...share('modules', join(kernelDir, 'lib/modules')), ...share('exchange', dir, 'off')],
  ]);
  const exited = once(qemu, 'exit');
  const consoleLines = createInterface({ input: qemu.stdout })[Symbol.asyncIterator]();
  let transcript = '';
  qemu.stderr.on('data', (text) => {
    transcript += text;
  });

  async function nextStatus(): Promise<number> {
    for (let line = await consoleLines.next(); !line.done; line = await consoleLines.next()) {
      const status = /^status (\d+)/.exec(line.value)?.[1];
      if (status) return Number(status);
      transcript += `${line.value}\n`;
    }
    throw new Error(`the second kernel stopped:\n${transcript}`);
  }

  async function stop() {
    qemu.kill('SIGKILL');
    await exited;
    rmSync(dir, { recursive: true, force: true });
  }

  async function sh(script: string) {
    writeFileSync(join(dir, 'script'), script);
    qemu.stdin.write('\n');
    const status = await nextStatus();
    const [stdout, stderr] = ['stdout', 'stderr'].map((name) =>
      readFileSync(join(dir, name), 'utf8'),
    );
    if (status !== 0)
      throw new Error(
        `exit code ${status} from: ${script}\n${stdout!.slice(0, 2000)}\n${stderr}\n${transcript}`,
      );
    return stdout!;
  }

  await nextStatus().catch(async (error) => {
    await stop();
    throw error;
  });
  return { sh, stop };
}
