/** The paper's §5.1: a sender that shares its core with two busy VMs, and a receiver that is not virtualized. */
export const CROWDED_SENDER = {
  server: {
    scheduler: 'turns',
    neighbours: { count: 2, load: '60%' },
    guests: { sender: { load: '60%' } },
  },
  client: { scheduler: 'none', guests: { receiver: {} } },
};

/** The sender's host is crowded as above, and so is the receiver's if `crowded` is 2. */
export function crowdedHosts(scheduler: string, crowded: number) {
  const hostOf = (guest: string) => ({
    scheduler,
    neighbours: { count: 2, load: '60%' },
    guests: { [guest]: { load: '60%' } },
  });
  const client = crowded > 1 ? hostOf('receiver') : CROWDED_SENDER.client;
  return { server: hostOf('sender'), client };
}

export const TWO_PLAIN_HOSTS = {
  server: { scheduler: 'none', guests: { sender: {} } },
  client: { scheduler: 'none', guests: { receiver: {} } },
};

/** A host's scheduler, and what it cannot do without. `replay` first stalls a guest after 200 ms. */
export function settingsFor(scheduler: string) {
  if (scheduler !== 'replay') return { host: { scheduler } };
  const attachments = { 'stalls.csv': 'startMs,stallMs\n200,20\n240,20\n280,20' };
  return { host: { scheduler, replay: { file: 'stalls.csv' } }, attachments };
}

export function transfer(size: string, count: number, more = {}) {
  return { kind: 'transfer', from: 'sender', to: 'receiver', size, count, ...more };
}

export function command(...steps: object[]) {
  return { kind: 'command', steps };
}

export const ONE_GUEST_OLIO = {
  kind: 'olio',
  ...Object.fromEntries(
    ['driver', 'web', 'database', 'cache', 'files'].map((tier) => [tier, 'sender']),
  ),
};
