import {
  chmodSync,
  chownSync,
  closeSync,
  copyFileSync,
  lstatSync,
  mkdirSync,
  rmSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { builtFile } from '../../util/installation.ts';
import type { Teardown } from '../../util/teardown.ts';
import { GUEST_WORK_DIR, type ProgramOptions } from '../../workloads/workload.ts';
import { OWNED_BY_NOBODY, type Owner } from '../linux/program.ts';
import { type GuestFiles, guestMounts, Sandbox } from '../linux/sandbox.ts';
import { runTool, SYSTEM_PATH } from '../linux/tool.ts';
import { holdNamespace } from './hold-namespace.ts';
import type { ImageStore, UnpackedImage } from './image-store.ts';
import {
  findUser,
  IMAGE_ROOT_USER,
  type ImageUser,
  onMachine,
  openUserNamespace,
} from './image-users.ts';
import type { Launch } from './launch.ts';

/** Where the sandbox holds the image, until `launch.ts` makes it the root. */
const ROOT_IN_SANDBOX = '/image';
const MOUNT_POINTS = ['/proc', '/dev', '/tmp', GUEST_WORK_DIR];

const MOUNT_SCRIPT = `mkdir -p overlay-work root && ln -s "$0" lower &&
  mount -t overlay -o lowerdir=lower,upperdir=upper,workdir=overlay-work overlay root`;

/** To change the root, and then to give up every power. */
const LAUNCH_POWERS = ['sys_chroot', 'setuid', 'setgid', 'setpcap'];
/** Those of Docker's defaults that an image's root also gets, over its own users and files only. */
const ROOT_POWERS = ['chown', 'dac_override', 'fowner', 'fsetid', 'kill'];

/** bubblewrap mounts onto these paths as root, so none may be a link. */
function addOwnFiles(dir: string, hostsFile: string, { uid, gid }: Owner): void {
  chownSync(dir, uid, gid);
  chmodSync(dir, 0o755);
  for (const path of MOUNT_POINTS) {
    rmSync(join(dir, path), { recursive: true, force: true });
    mkdirSync(join(dir, path));
  }
  const etc = join(dir, 'etc');
  if (!lstatSync(etc, { throwIfNoEntry: false })?.isDirectory()) {
    rmSync(etc, { force: true });
    mkdirSync(etc);
    chmodSync(etc, 0o755);
    chownSync(etc, uid, gid);
  }
  rmSync(join(etc, 'hosts'), { force: true });
  copyFileSync(hostsFile, join(etc, 'hosts'));
}

/** The image's own users, for a guest that starts it as Docker would. */
interface OwnUsers {
  fd: number;
  user: ImageUser;
}

/** One guest's writable copy of an image. Its steps share it, as a container's processes do. */
export class ImageRoot {
  private constructor(
    private readonly image: UnpackedImage,
    private readonly files: GuestFiles,
    private readonly users: OwnUsers | undefined,
    private readonly mountsFd: number | undefined,
  ) {}

  /** The copy lies beside the guest's working folder, and is removed with it. */
  static async create(
    { images, teardown, signal }: { images: ImageStore; teardown: Teardown; signal: AbortSignal },
    name: string,
    files: GuestFiles,
    hasOwnUsers: boolean,
  ): Promise<ImageRoot> {
    const fd = hasOwnUsers ? await openUserNamespace() : undefined;
    if (fd) teardown.add(() => closeSync(fd));
    const image = await images.unpack(name, fd, signal);
    teardown.add(image.release);
    const users = fd ? { fd, user: await findUser(image.dir, image.user) } : undefined;
    const owner = users ? onMachine(IMAGE_ROOT_USER) : OWNED_BY_NOBODY;
    const dir = dirname(files.workDir);
    mkdirSync(join(dir, 'upper'));
    addOwnFiles(join(dir, 'upper'), files.hostsFile, owner);
    const overlay = holdNamespace('mount', { script: [MOUNT_SCRIPT, image.dir], cwd: dir });
    const mountsFd = await overlay.catch(() => undefined);
    if (mountsFd) teardown.add(() => closeSync(mountsFd));
    else {
      // The state folder cannot carry an overlay, as when it lies on one itself. So copy.
      const options = ['--archive', '--reflink=auto', '--no-target-directory'];
      await runTool('cp', [...options, image.dir, join(dir, 'root')]);
      addOwnFiles(join(dir, 'root'), files.hostsFile, owner);
    }
    return new ImageRoot(image, files, users, mountsFd);
  }

  /** The ids on the machine of the user that its steps start as. */
  get owner(): Owner {
    return this.users ? onMachine(this.users.user) : OWNED_BY_NOBODY;
  }

  /** No program of the image is needed to start it, and none has any power on the machine. */
  startSandbox(guestName: string): Sandbox {
    const fd = this.mountsFd;
    const mounts = [
      ...['--bind', join(dirname(this.files.workDir), 'root'), ROOT_IN_SANDBOX],
      ...guestMounts(this.files, ROOT_IN_SANDBOX),
    ];
    const launcher = fd === undefined ? [] : ['nsenter', `--mount=/proc/${process.pid}/fd/${fd}`];
    return Sandbox.around(guestName, mounts, { launcher, usersFd: this.users?.fd });
  }

  /** Like the sandbox's own `command`, with the image as root. */
  command(sandbox: Sandbox, given: string[], { env, startsImage }: ProgramOptions): string[] {
    const { name, entrypoint, cmd, workingDir } = this.image;
    const argv = startsImage ? [...entrypoint, ...(given.length > 0 ? given : cmd)] : given;
    if (argv.length === 0)
      throw new Error(`the image ${name} has no ENTRYPOINT or CMD; give the step \`args\``);
    const { home, ...user } = this.users?.user ?? {
      ...OWNED_BY_NOBODY,
      groups: [],
      home: GUEST_WORK_DIR,
    };
    const launch: Launch = {
      root: ROOT_IN_SANDBOX,
      user,
      workingDir: workingDir || (this.users ? '/' : GUEST_WORK_DIR),
      env: { PATH: SYSTEM_PATH, HOME: home, HOSTNAME: sandbox.hostName, ...this.image.env, ...env },
      imageName: name,
    };
    return sandbox.enter(
      [process.execPath, builtFile('agents/image/launch.js'), JSON.stringify(launch), ...argv],
      [...LAUNCH_POWERS, ...(this.users ? ROOT_POWERS : [])],
    );
  }
}
