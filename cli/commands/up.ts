import { requireRoot } from '../../embedded/machine.ts';
import { readableLogger } from '../../embedded/readable-log.ts';
import { giveDataToSudoUser } from '../../library/sudo-user.ts';
import { catchInterruption } from '../interruption.ts';
import { isInteractive, tell, warn } from '../output/terminal.ts';
import { type HttpSettings, requireSafeAccess, serviceLogger } from '../service.ts';

type Options = HttpSettings & { agents?: number; docker?: string; state?: string };

export async function up(settings: Options): Promise<void> {
  const { data, logLevel, ...options } = settings;
  await requireSafeAccess(settings);
  requireRoot();
  const { happened } = catchInterruption();
  const { startEmbeddedTestbed } = await import('../../embedded/testbed.ts');
  const logger = isInteractive(process.stdout)
    ? readableLogger(logLevel, tell)
    : serviceLogger(logLevel);
  try {
    const testbed = await startEmbeddedTestbed({
      ...options,
      dataDir: data,
      dockerSocket: options.docker,
      stateDir: options.state,
      agentWaitMs: options.agentWait * 1000,
      logger,
    });
    tell(
      `\nThe dashboard is at ${testbed.url}\n` +
        `Results are kept in ${data}. Ctrl-C stops the testbed.\n`,
    );
    await happened;
    tell('Stopping the testbed.');
    await testbed.close();
  } finally {
    giveDataToSudoUser(data, warn);
  }
}
