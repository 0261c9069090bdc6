import { closeSync, constants, openSync } from 'node:fs';
import { checked, libc } from './libc.ts';

const TUNSETIFF = 0x400454ca;
const TUNSETPERSIST = 0x400454cb;
const TUNSETOFFLOAD = 0x400454d0;
const IFF_TUN = 0x0001;
const IFF_NO_PI = 0x1000;
const IFF_VNET_HDR = 0x4000;
const TUN_F_CSUM = 0x01;
const TUN_F_TSO4 = 0x02;
const IFREQ_BYTES = 40;
const IFREQ_FLAGS_OFFSET = 16;

/**
 * The kernel drops what does not fit here, and a guest's flood waits here for room in its TX ring.
 * Some kernels take no more than this.
 */
export const TUN_QUEUE_PACKETS = 32_767;

const ioctlWithPointer = libc.func('int ioctl(int fd, unsigned long request, void *argument)');
const ioctlWithNumber = libc.func(
  'int ioctl(int fd, unsigned long request, unsigned long argument)',
);

/** Makes a TUN device that lasts as long as the current namespace. Gives its descriptor. */
export function createTun(name: string, segmentationOffload: boolean): number {
  const fd = openSync('/dev/net/tun', constants.O_RDWR | constants.O_NONBLOCK);
  try {
    const request = Buffer.alloc(IFREQ_BYTES);
    request.write(name);
    request.writeUInt16LE(IFF_TUN | IFF_NO_PI | IFF_VNET_HDR, IFREQ_FLAGS_OFFSET);
    checked(ioctlWithPointer(fd, TUNSETIFF, request), `create the TUN device ${name}`);
    const offloads = TUN_F_CSUM | (segmentationOffload ? TUN_F_TSO4 : 0);
    checked(ioctlWithNumber(fd, TUNSETOFFLOAD, offloads), `set the offloads of ${name}`);
    // Otherwise each close would wait for the kernel to remove the device, and lose its counters.
    checked(ioctlWithNumber(fd, TUNSETPERSIST, 1), `tie ${name} to its namespace`);
    return fd;
  } catch (error) {
    closeSync(fd);
    throw error;
  }
}
