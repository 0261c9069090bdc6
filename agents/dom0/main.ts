import { ControlPipe } from './io/control-pipe.ts';
import { PacketLoop } from './io/packet-loop.ts';

/* The dom0 process of one emulated host. control.ts says how the agent speaks to it. */

const control = new ControlPipe();
const configLine = control.waitForLine();
if (configLine !== undefined) new PacketLoop(JSON.parse(configLine), control).run();
