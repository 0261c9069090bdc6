import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { probeMachine } from '../../agents/capabilities.ts';
import { describeUnless } from '../support/requirements.ts';
import { command } from '../support/specs.ts';
import { describeOnRealKernel, useTestbed } from '../support/testbed.ts';

const bpfProblem = (await probeMachine()).checks.find(({ name }) => name === 'BPF')?.problem;
const files = {
  'flights.py': readFileSync(new URL('../support/first-flights.py', import.meta.url), 'utf8'),
};
const INITIAL_WINDOW = 10;
/** Equation 3 for an empty buffer of 64 segments. */
const FLOOD = INITIAL_WINDOW + 32;

describeOnRealKernel("the guest module's window", () => {
  const testbed = useTestbed({ agents: 2 });

  /** Gives the segments of each kind of connection's first flight, and the sender's evidence. */
  async function firstFlights(kinds: string[], more: object = {}, tcpOptions = {}) {
    const on = (guest: string, ...args: string[]) => ({
      on: guest,
      files,
      run: ['python3', 'flights.py', ...args],
    });
    const { points } = await testbed.run({
      tcp: 'modern',
      offload: 'vflood',
      vflood: { control: 'channel', buffer: 64 },
      link: { delay: '40ms' },
      hosts: {
        server: { guests: { sender: { tcpOptions } } },
        client: { guests: { receiver: { tcpOptions } } },
      },
      workload: command(
        { ...on('receiver', 'server'), background: true, ready: { port: 7000 } },
        on('sender', ...kinds),
      ),
      ...more,
    });
    const { outputs, hosts, fidelity } = points[0]!.runs[0]!;
    const flights = outputs[1]!.stdout
      .trim()
      .split('\n')
      .map((line) => Number(line.split(' ')[1]));
    const notes = fidelity!.notes?.join('\n');
    return {
      flights,
      notes,
      ...hosts.server!.guests.sender!,
      receiver: hosts.client!.guests.receiver!,
    };
  }

  describeUnless(bpfProblem, 'with the kernel half', () => {
    it('is what the channel says, for whole segments and its own algorithm only', async () => {
      const kinds = ['bulk', 'small-writes', 'chooses-first', 'chooses-later'];
      const { flights, counters, notes } = await firstFlights(kinds);
      // 200 writes of 20 bytes make two whole segments.
      expect(flights).toEqual([FLOOD, INITIAL_WINDOW + 2, INITIAL_WINDOW, INITIAL_WINDOW]);
      expect(counters).toMatchObject({ flowsWithOtherAlgorithm: 2, vfloodBufferDrops: 0 });
      expect(notes).toContain('2 connections that ran another congestion control');
    });

    it("is plain TCP's when the channel is cut from the start, also after idling", async () => {
      const events = [{ at: '0ms', do: 'cut-channel', guest: 'sender' }];
      const { flights, counters } = await firstFlights(['bulk', 'restarts'], { events });
      expect(flights).toEqual([INITIAL_WINDOW, INITIAL_WINDOW]);
      expect(counters.channelMessagesDown).toBe(0);
    });

    it("falls back to plain TCP's once a later cut has been noticed", async () => {
      const events = [{ at: '1ms', do: 'cut-channel', guest: 'sender' }];
      const { flights } = await firstFlights(['bulk', 'bulk', 'bulk'], { events });
      expect([flights[0], flights[2]]).toEqual([FLOOD, INITIAL_WINDOW]);
    });

    it("is plain TCP's for a flow that dom0 has taken offline", async () => {
      const events = ['600ms', '900ms'].map((at) => ({ at, do: 'migrate', guest: 'sender' }));
      const { flights } = await firstFlights(['idles', 'bulk'], { events });
      expect(flights).toEqual([INITIAL_WINDOW, FLOOD]);
    });

    it("is plain TCP's with ECN, and with Fast Open once there is a cookie", async () => {
      const [ecn, fastOpen] = await Promise.all([
        firstFlights(['bulk'], { offload: 'both' }, { ecn: true }),
        firstFlights(['fast-open', 'fast-open'], { offload: 'both' }, { fastOpen: true }),
      ]);
      expect(ecn.flights).toEqual([INITIAL_WINDOW]);
      expect(ecn.notes).toContain('1 connection with ECN');
      expect(fastOpen.flights[0]).toBe(FLOOD);
      expect(fastOpen.flights[1]).toBeLessThanOrEqual(INITIAL_WINDOW + 1);
      for (const { counters } of [fastOpen, fastOpen.receiver])
        expect(counters).toMatchObject({ flowsWithFastOpen: 1, flowsUntracked: 1 });
    });
  });

  it("is left to dom0's ACKs under the route half, and the result says so", async () => {
    const vflood = { control: 'channel', buffer: 64, guestModule: 'route' };
    const { flights, notes } = await firstFlights(['bulk'], { vflood });
    // A window is rounded up to its scale.
    expect([FLOOD, FLOOD + 1]).toContain(flights[0]);
    expect(notes).toContain('it ran as under vflood.control: window');
  });
});
