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
import { cached, run, unpackPackages } from './download-cache.ts';

const BOOT_MODULES = ['virtio_pci', '9pnet_virtio', '9p', 'overlay'];

/** Debian's kernel, with netem and only cgroup v2, running this machine's files in an emulator without a network. */
export interface SecondKernel {
  /** Runs a shell script there and gives its output. One at a time. */
  sh(script: string): Promise<string>;
  stop(): Promise<void>;
}

/** The name of Debian's current kernel package; none on other distributions and processors. */
export async function kernelPackage(): Promise<string | undefined> {
  const dependencies = await run('apt-cache', ['depends', 'linux-image-amd64']).catch(() => '');
  return /Depends: (linux-image-\S+)/.exec(dependencies)?.[1];
}

async function unpackKernel(dir: string): Promise<void> {
  await unpackPackages([(await kernelPackage())!, 'busybox-static'], dir);
  // Later releases keep all this below /usr.
  await run('sh', ['-c', 'for name in bin lib; do [ -e $name ] || ln -s usr/$name .; done'], {
    cwd: dir,
  });
  const [release] = readdirSync(join(dir, 'lib/modules'));
  copyFileSync(join(dir, `boot/vmlinuz-${release}`), join(dir, 'vmlinuz'));
  await run('depmod', ['--basedir', dir, release!]);

  const modprobe = [
    '--dirname',
    dir,
    '--set-version',
    release!,
    '--show-depends',
    '--all',
    ...BOOT_MODULES,
  ];
  const modules = new Set((await run('modprobe', modprobe)).match(/(?<=^insmod )\S+/gm));
  mkdirSync(join(dir, 'initramfs/modules'), { recursive: true });
  for (const [order, path] of [...modules].entries()) {
    copyFileSync(path, join(dir, 'initramfs/modules', `${100 + order}-${basename(path)}`));
  }
  copyFileSync(join(dir, 'bin/busybox'), join(dir, 'initramfs/busybox'));
}

async function packInitramfs(kernelDir: string, dir: string): Promise<void> {
  const script = `cp -r "$0/initramfs" . && install "$1" initramfs/init && cd initramfs &&
    find . | ./busybox cpio -o -H newc > ../initramfs.cpio`;
  await run('sh', ['-c', script, kernelDir, join(import.meta.dirname, 'second-kernel-init.sh')], {
    cwd: dir,
  });
}

export async function bootSecondKernel(): Promise<SecondKernel> {
  const kernelDir = await cached('kernel', unpackKernel);
  const dir = mkdtempSync(join(tmpdir(), 'vflood-kernel-'));
  writeFileSync(join(dir, 'kernel-dir'), kernelDir);
  await packInitramfs(kernelDir, dir);

  const share = (path: string, tag: string) =>
    `local,path=${path},mount_tag=${tag},security_model=none,multidevs=remap`;
  const qemu = spawn('setpriv', [
    ...[
      '--pdeathsig',
      'KILL',
      'qemu-system-x86_64',
      '-accel',
      'tcg',
      '-cpu',
      'Nehalem',
      '-smp',
      '2',
      '-m',
      '3G',
    ],
    ...['-nodefaults', '-nic', 'none', '-display', 'none', '-serial', 'stdio', '-no-reboot'],
    ...['-kernel', join(kernelDir, 'vmlinuz'), '-initrd', join(dir, 'initramfs.cpio')],
    // Without `tsc=reliable` a busy machine makes the kernel fall back to a clock that is very slow to emulate.
    ...['-append', 'console=ttyS0 quiet panic=-1 mitigations=off tsc=reliable'],
    ...['-virtfs', `${share('/', 'machine')},readonly=on`, '-virtfs', share(dir, 'exchange')],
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
      throw new Error(`exit code ${status} from: ${script}\n${stdout}\n${stderr}\n${transcript}`);
    return stdout!;
  }

  await nextStatus().catch(async (error) => {
    await stop();
    throw error;
  });
  return { sh, stop };
}
