/* Sources and figures that several models share. */

export const XEN_IN_QEMU =
  "Debian 12's Xen 4.17.7 with Linux 6.1 guests, measured in QEMU under virtual time";

/** netfront's ring of 256, and the 512 KiB that today's netback queues behind it (interface.c). */
export const NETBACK_SEGMENTS = 600;

export const SERVERLESS_RECORDINGS =
  'Recordings by Changyuan Lin, Yuanzhi Ma and Mohammad Shahrad, who also inferred the period and ' +
  'the tick: "Demystifying Serverless Costs on Public Platforms" (EuroSys 2026), ' +
  'doi:10.5281/zenodo.17162822, MIT licence';
