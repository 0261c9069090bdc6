import { PORTS } from '../ports.ts';
import { MEMCACHED } from '../programs.ts';
import { concurrencyFor, type Stage } from './tier.ts';

export async function prepareCache({ settings, supervisor }: Stage): Promise<undefined> {
  const argv = [
    ...[MEMCACHED, '--listen=0.0.0.0', `--port=${PORTS.cache}`, '--udp-port=0'],
    `--conn-limit=${concurrencyFor(settings) + 100}`,
    // Three keys need no housekeeping threads.
    '--threads=1',
    '--extended=no_lru_crawler,no_lru_maintainer,no_slab_reassign,no_hashexpand',
  ];
  await supervisor.serve({ name: 'memcached', argv, trouble: /./ }, PORTS.cache);
}
