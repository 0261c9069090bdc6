import { CONGESTION_CONTROLS } from '../../protocol/spec/congestion-controls.ts';
import type { Guest } from '../../protocol/spec/guest.ts';
import type { Host } from '../../protocol/spec/host.ts';
import { guestsUsing, tcpOf } from '../../protocol/spec/settings.ts';
import type { RunSpec } from '../../protocol/spec/spec.ts';
import { usesVflood } from '../../protocol/spec/uses-offload.ts';
import { builtFile } from '../../util/installation.ts';
import { abortable, deferred } from '../../util/promises.ts';
import { offloadSettingsOf } from '../dom0/plan.ts';
import { setDefaultCongestionControl } from '../guest/congestion-default.ts';
import type { GuestModuleConfig, GuestModuleReady } from '../guest/main.ts';
import type { GuestCgroup } from '../linux/cgroup/guest-cgroup.ts';
import { FIRST_INHERITED_FD, LineProcess } from '../linux/line-process.ts';
import { DEVICE, type GuestNetwork } from './guest-network.ts';
import type { RunContext } from './run-context.ts';
import type { VfloodChannels } from './vflood-channels.ts';

const STOP_GRACE_MS = 1000;

export interface GuestModuleProcess {
  half: GuestModuleReady['half'];
  /** What it cannot do on this machine, as notes for the result. */
  shortfalls: string[];
  kill(): void;
}

/** The parts of a guest that its module lives in. */
interface ModuleGuest {
  name: string;
  settings: Guest;
  network: GuestNetwork;
  cgroup: GuestCgroup;
}

function hasKernelHalf({ job, capabilities }: RunContext): boolean {
  return job.spec.vflood.guestModule !== 'route' && capabilities.bpf;
}

/** The spec as this machine can keep it: a route takes no windows from the channel. */
export function withFeasibleControl(run: RunContext): RunSpec {
  const { spec } = run.job;
  return hasKernelHalf(run) ? spec : { ...spec, vflood: { ...spec.vflood, control: 'window' } };
}

function chooseHalf(run: RunContext, guest: ModuleGuest): GuestModuleReady['half'] {
  const { job, capabilities, agentName } = run;
  const wanted = job.spec.vflood.guestModule;
  if (wanted === 'bpf' && !capabilities.bpf) {
    throw new Error(
      `vflood.guestModule is bpf, but agent ${agentName} cannot load BPF; \`vflood doctor\` says why`,
    );
  }
  if (tcpOf(job.spec, guest.settings).windowGrowth === 'per-ack' && !hasKernelHalf(run)) {
    const cause =
      wanted === 'route' ? 'vflood.guestModule is route' : `agent ${agentName} cannot load BPF`;
    run.recorder.incident(
      'fault',
      guest.name,
      `the window of ${guest.name} grows per segment, not per ACK: ${cause}`,
    );
  }
  return hasKernelHalf(run) ? 'bpf' : 'route';
}

function* shortfallsOf(run: RunContext, ready: GuestModuleReady): Generator<string> {
  const { job, capabilities, agentName } = run;
  if (ready.half === 'route' && job.spec.vflood.guestModule !== 'route') {
    yield 'it flooded by a route, which recovers from loss differently, since agent ' +
      `${agentName} cannot load BPF: ${capabilities.bpfProblem}.`;
  }
  if (ready.half === 'route' && job.spec.vflood.control === 'channel') {
    yield 'it ran as under vflood.control: window, since it floods by a route, which takes no ' +
      'windows from the channel. That needs the BPF half.';
  }
  if (!ready.marksPlainTcp) {
    yield 'dom0 ran its own congestion control for every connection, whatever TCP_CONGESTION a ' +
      'program had chosen. To tell them apart it needs the BPF half, and Linux 6.6.';
  }
}

/** A dead module leaves its algorithm or its wide first window behind. */
async function restorePlainTcp({ namespace, plainTcp }: GuestNetwork): Promise<void> {
  const { route, congestionControl } = plainTcp;
  if (congestionControl) setDefaultCongestionControl(namespace, congestionControl);
  await namespace.batch('ip', [`route replace ${route.join(' ')}`]);
}

/** Starts the module in the guest's cgroup, to stall with it. The run survives its death. */
export async function startGuestModule(
  run: RunContext,
  channels: VfloodChannels,
  host: Host,
  guest: ModuleGuest,
): Promise<GuestModuleProcess> {
  const half = chooseHalf(run, guest);
  const ready = deferred<GuestModuleReady>();
  const child = new LineProcess<GuestModuleConfig, GuestModuleReady>(
    guest.cgroup.wrap([process.execPath, builtFile('agents/guest/main.js')]),
    ready.resolve,
    [guest.network.namespace.fd],
    // A Redis behind TLS may need the same certificate authority as the agent uses.
    { NODE_EXTRA_CA_CERTS: process.env.NODE_EXTRA_CA_CERTS },
  );
  let isStopping = false;
  let tcpRestored: Promise<void> | undefined;
  run.teardown.add(async (): Promise<void> => {
    isStopping = true;
    guest.cgroup.endStall();
    await child.stop(STOP_GRACE_MS);
    await tcpRestored;
  });
  const settings = offloadSettingsOf(withFeasibleControl(run), host, guest.settings);
  child.send({
    ...settings,
    isFlooding: usesVflood(settings.offload),
    isCubic: CONGESTION_CONTROLS[settings.congestionControl].shadow === 'cubic',
    needsHeartbeat: settings.vflood.control === 'channel',
    device: guestsUsing(run.job.spec, usesVflood).has(guest.name) ? DEVICE : undefined,
    netnsFd: FIRST_INHERITED_FD,
    plainTcp: guest.network.plainTcp,
    half,
    redisUrl: channels.redisUrl,
    downChannel: channels.nameOf(guest.name, 'down'),
    upChannel: channels.nameOf(guest.name, 'up'),
  });

  const outcome = await abortable(Promise.race([ready.promise, child.ended]), run.signal);
  if (typeof outcome === 'string') throw new Error(`the guest module of ${guest.name} ${outcome}`);
  void child.ended.then((how): void => {
    if (isStopping) return;
    run.recorder.incident('fault', guest.name, `the guest module of ${guest.name} ${how}`);
    tcpRestored = restorePlainTcp(guest.network).catch((error: Error): void => {
      const text = `the TCP of ${guest.name} was not restored: ${error.message}`;
      run.recorder.incident('fault', guest.name, text);
    });
  });
  return { half, shortfalls: [...shortfallsOf(run, outcome)], kill: (): void => child.kill() };
}
