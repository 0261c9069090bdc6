import { OLIO_TIERS, type OlioWorkload } from '../../protocol/spec/workloads/olio.ts';
import type { WorkloadContext, WorkloadGuest } from '../workload.ts';
import { prepareCache } from './tiers/cache.ts';
import { prepareDatabase } from './tiers/database.ts';
import { prepareDriver } from './tiers/driver.ts';
import { prepareFiles } from './tiers/files.ts';
import { Supervisor } from './tiers/supervisor.ts';
import { FINISHED_KEY, readyKey, type Stage, type Tier, type TierName } from './tiers/tier.ts';
import { prepareWeb } from './tiers/web.ts';

const TIERS: Record<TierName, Tier> = {
  driver: prepareDriver,
  web: prepareWeb,
  database: prepareDatabase,
  cache: prepareCache,
  files: prepareFiles,
};

/** Each tier makes its own data from the seed, so the tiers need no shared disk. */
async function playTiers(stage: Stage): Promise<void> {
  const { settings, guest, context } = stage;
  const parts = await Promise.all(
    OLIO_TIERS.filter((name) => settings[name] === guest.name).map(async (name) => {
      const part = await TIERS[name](stage);
      await context.post(readyKey(name));
      return part;
    }),
  );
  await context.begin();
  await Promise.all([...parts.map((part) => part?.()), context.waitFor(FINISHED_KEY)]);
}

/** Apache Olio under Faban's load (paper §5.2). A guest plays every tier that names it. */
export async function playOlio(
  settings: OlioWorkload,
  guest: WorkloadGuest,
  context: WorkloadContext,
): Promise<void> {
  const supervisor = new Supervisor(guest, context.log);
  await Promise.race([playTiers({ settings, guest, context, supervisor }), supervisor.death]);
}
