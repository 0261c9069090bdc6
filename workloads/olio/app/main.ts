import { createServer } from 'node:http';
import type { OlioWorkload } from '../../../protocol/spec/workloads/olio.ts';
import { programConfig } from '../../../util/program-config.ts';
import { EXPORT_NAME, foldersOf, uploadedName } from '../data/stored-files.ts';
import { fillDocumentRoot } from '../loader/document-root.ts';
import { NfsClient } from '../nfs/client.ts';
import { Pool } from '../pool.ts';
import { PORTS } from '../ports.ts';
import { Backends } from './backends.ts';
import { FileStore } from './file-store.ts';
import { rebuildHomePage } from './home-page.ts';
import { serveSite } from './routes.ts';
import { Sessions } from './sessions.ts';

export interface ApplicationConfig {
  settings: OlioWorkload;
  /** Requests served at once, each on its own connections to the database and the cache. */
  concurrency: number;
  documentRoot: string;
}

/** Few enough that no listen queue overflows. */
const CONNECTING_AT_ONCE = 50;

const { settings, concurrency, documentRoot } = programConfig<ApplicationConfig>();
await fillDocumentRoot(documentRoot);

const backends = Array.from(
  { length: concurrency },
  () => new Backends(settings.database, settings.cache, settings.databasePing),
);
for (let first = 0; first < concurrency; first += CONNECTING_AT_ONCE) {
  await Promise.all(backends.slice(first, first + CONNECTING_AT_ONCE).map((each) => each.warmUp()));
}
// Connections take turns, as Apache's processes do, so each idles and TCP restarts its window.
const pool = new Pool(backends);
await pool.use(rebuildHomePage);

const server = { host: settings.files, port: PORTS.files, mostInFlight: settings.nfsInFlight };
const mount = await NfsClient.mount(server, EXPORT_NAME);
// Uploads are rare, so a short run might never find that they fail. No person has the id 0.
await mount
  .create([...foldersOf('persons', 0), uploadedName('persons', 0)], Buffer.from('trial'))
  .catch((error: Error): never => {
    console.error(`the NFS server takes no uploads: ${error.message}`);
    process.exit(1);
  });
const files = new FileStore(mount, settings);
// The paper does not say where the geocoder ran. Beside the driver it adds no fifth VM.
const site = { sessions: new Sessions(), files, geocoderHost: settings.driver };
// Only Apache closes its connections to us, so none is closed under a request.
const listener = serveSite(site, pool, settings.pages);
createServer({ keepAliveTimeout: 0 }, listener).listen(PORTS.application, '127.0.0.1');
