import { toMs } from '../../../protocol/spec/units.ts';
import type { OlioWorkload } from '../../../protocol/spec/workloads/olio.ts';
import type { ApplicationConfig } from '../app/main.ts';
import { PORTS } from '../ports.ts';
import { APACHE } from '../programs.ts';
import { ownProgram } from './supervisor.ts';
import { concurrencyFor, readyKey, type Stage } from './tier.ts';

const MODULES = ['authz_core', 'mime', 'alias', 'proxy', 'proxy_http'];
const MAX_REQUEST_BYTES = 16_000_000;

function apacheConfig(settings: OlioWorkload, stateDir: string, documentRoot: string): string {
  const keepAliveMs = Math.ceil(toMs(settings.keepAlive));
  const threads = concurrencyFor(settings);
  // Under `worker`, as under prefork, an idle connection keeps its worker and new ones wait.
  const mpm = settings.maxClients === undefined ? 'mpm_event' : 'mpm_worker';
  const load = (name: string): string =>
    `LoadModule ${name}_module /usr/lib/apache2/modules/mod_${name}.so`;
  return `${[mpm, ...MODULES].map(load).join('\n')}
ServerName ${settings.web}
ServerRoot ${stateDir}
DefaultRuntimeDir ${stateDir}
PidFile pid
ErrorLog /dev/stderr
# The driver reports failed requests itself, and breaks off those still under way at the end.
LogLevel warn proxy:crit proxy_http:crit
Listen 0.0.0.0:${PORTS.web}
ListenBacklog 4096

# A proxied request holds a thread. With none free, event would close kept-alive connections.
ServerLimit 1
StartServers 1
ThreadLimit ${threads}
ThreadsPerChild ${threads}
MaxRequestWorkers ${threads}
MinSpareThreads 1
MaxSpareThreads ${2 * threads}
ThreadStackSize 524288

Timeout 300
KeepAlive ${keepAliveMs > 0 ? 'On' : 'Off'}
KeepAliveTimeout ${Math.max(1, keepAliveMs)}ms
MaxKeepAliveRequests 100
LimitRequestBody ${MAX_REQUEST_BYTES}

DocumentRoot ${documentRoot}
TypesConfig /dev/null
AddType text/javascript .js
AddType text/css .css
AddType image/gif .gif
AddType image/png .png
RedirectMatch ^/$ /index.php
ProxyPassMatch ^/\\w+\\.php$ http://127.0.0.1:${PORTS.application} enablereuse=on retry=0
`;
}

export async function prepareWeb({ settings, context, supervisor }: Stage): Promise<undefined> {
  await Promise.all(
    (['database', 'cache', 'files'] as const).map((tier) => context.waitFor(readyKey(tier))),
  );
  const documentRoot = await supervisor.makeFolder('htdocs');
  const config: ApplicationConfig = {
    settings,
    concurrency: concurrencyFor(settings),
    documentRoot,
  };
  const stateDir = await supervisor.makeFolder('apache');
  const configText = apacheConfig(settings, stateDir, documentRoot);
  const configFile = await supervisor.writeConfig('apache.conf', configText);
  const argv = [APACHE, '-DFOREGROUND', '-f', configFile];
  await Promise.all([
    supervisor.serve(ownProgram('the Olio application', 'app/main.js', config), PORTS.application),
    supervisor.serve({ name: 'Apache', argv, trouble: /:(warn|error|crit)]/ }, PORTS.web),
  ]);
}
