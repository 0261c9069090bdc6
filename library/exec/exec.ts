import { constants } from 'node:os';
import type { AgentJob } from '../../protocol/messages.ts';
import { abortable } from '../../util/promises.ts';
import { Teardown } from '../../util/teardown.ts';
import { MACHINE, type PortPair, VM } from './exec-spec.ts';
import { LoneVm } from './lone-vm.ts';
import { findCallingUser, prepareOwnProgram } from './own-program.ts';
import { PortRelays } from './ports.ts';
import { SignalRelay } from './signals.ts';

export interface ExecOrder extends Pick<AgentJob, 'spec' | 'attachments'> {
  argv: string[];
  published: PortPair[];
  hostPorts: PortPair[];
  warn(message: string): void;
}

/** Runs a program as a VM, and cleans up. Nothing is measured if a signal came before it began. */
export async function execInVm(
  order: ExecOrder,
): Promise<{ exitCode: number; measured?: LoneVm['measured'] }> {
  const { spec, attachments, argv } = order;
  const teardown = new Teardown();
  const signals = new SignalRelay();
  const vm = new LoneVm({ spec, attachments }, teardown);
  try {
    const user = await findCallingUser();
    await vm.bringUp();
    const guest = vm.guest(VM);
    const relays = new PortRelays(guest, vm.guest(MACHINE));
    teardown.add(() => relays.close());
    for (const ports of order.hostPorts) await relays.admit(ports);
    for (const ports of order.published) await relays.publish(ports);
    const program = await prepareOwnProgram(guest, vm.hostsFile, user, argv);
    if (signals.early) throw new Error('interrupted');
    signals.program = program.child;
    await vm.begin();
    program.release();
    const exitCode = await abortable(program.exited, vm.signal);
    await relays.drain();
    await vm.finish();
    return { exitCode, measured: vm.measured };
  } catch (error) {
    // Ctrl-C also reaches the tools that build the VM, which then fail.
    if (signals.early) return { exitCode: 128 + constants.signals[signals.early] };
    throw error;
  } finally {
    signals.close();
    for (const { message } of await teardown.run()) order.warn(`clean-up failed: ${message}`);
  }
}
