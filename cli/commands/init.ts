import { STANDARD_STREAM, writeOutput } from '../files.ts';
import { tell } from '../output/terminal.ts';

const STARTER_SPEC = `# An experiment for vflood-testbed. docs/spec.md lists every field.
name: my-experiment
description: Does vFlood speed up short transfers from a VM that shares its core?

seed: 1                    # feeds every random generator
repetitions: auto          # runs of each point of the sweep; auto goes on until every gain is settled
unshared: true             # also run without stalls, to show what sharing costs
tcp: linux-2.6.18          # as in the vFlood paper; "modern" is CUBIC with an initial window of 10

link:                      # every host's link, unless it has its own
  rate: 1Gbit              # or unlimited
  delay: 0ms               # one way, on what the host sends
  loss: 0%

hosts:                     # physical machines; their guests are VMs, which reach each other by name
  server:
    like: xen-credit       # how its VMs stall; "vflood models" lists the names, and what each was checked against
    neighbours:            # other VMs on the guests' core; modelled, so they burn no real CPU
      count: 2
      load: 60%
    guests:
      sender:
        load: 60%          # modelled work beside its real programs
        # memory: 512MB    # a real limit
  client:
    scheduler: none        # a machine that is not virtualized
    guests:
      receiver: {}

workload:
  kind: transfer           # sends bytes over new connections, and checks every one
  from: sender
  to: receiver
  size: 100KB
  count: 10

# To run programs of your own, put this in its place:
#
# workload:
#   kind: command
#   steps:                 # in order; "run" is a list of arguments, not a shell line
#     - on: receiver
#       run: [ping, -c, 20, -i, 0.2, sender]
#       metrics:           # numbers to read from the output
#         rttMs: { pattern: 'time=([\\d.]+)', better: lower }

sweep:                     # any field by its dotted path; every combination runs, and the first value is the baseline
  offload: [none, vflood]  # also vsnoop, which helps a VM that receives, and both
  # hosts.server.neighbours.count: [1, 2, 4]

# evidence: { trace: true, pcap: true }   # for the flow inspector and for Wireshark
`;

export async function init(file: string): Promise<void> {
  await writeOutput(file, [STARTER_SPEC], 'wx');
  if (file !== STANDARD_STREAM)
    tell(`Wrote ${file}. Edit it, check it with "vflood validate", and run it with "vflood run".`);
}
