import { availableParallelism, tmpdir } from 'node:os';
import { resolve } from 'node:path';
import { requireCapabilities } from '../agents/capabilities.ts';
import {
  createScratch,
  defaultStateDir,
  requireStateDir,
  sweepScratch,
} from '../agents/linux/scratch.ts';
import { runsAtOnce } from '../orchestrator/dispatch/placement.ts';
import { type OrchestratorOptions, startOrchestrator } from '../orchestrator/orchestrator.ts';
import { LIMITS } from '../protocol/limits.ts';
import { expandSweep } from '../protocol/spec/resolve-spec.ts';
import type { Spec } from '../protocol/spec/spec.ts';
import { Teardown } from '../util/teardown.ts';
import { startAgents } from './agent-pool.ts';
import { startPrivateRedis } from './private-redis.ts';

/** One agent for each host of the Olio set-up. Larger runs put several hosts on an agent. */
const DEFAULT_AGENTS = 5;

export interface EmbeddedOptions extends Omit<OrchestratorOptions, 'redisUrl'> {
  /** Unless this is given, more are started while light runs can use them. */
  agents?: number;
  /** The only spec that it will run. Agents that this could never use are not started. */
  onlySpec?: Spec;
  /** The socket of the Docker engine whose images guests may run. */
  dockerSocket?: string;
  /** Holds the guests' files, and unpacked images. */
  stateDir?: string;
}

function agentsFor(onlySpec: Spec | undefined): number {
  if (!onlySpec) return DEFAULT_AGENTS;
  const hosts = Math.max(
    ...expandSweep(onlySpec).map(({ spec }) => Object.keys(spec.hosts).length),
  );
  return Math.min(DEFAULT_AGENTS, hosts * runsAtOnce(availableParallelism()));
}

/** A whole testbed here: a private Redis, the orchestrator, and agents in namespaces. */
export async function startEmbeddedTestbed(
  settings: EmbeddedOptions,
): Promise<{ url: string; close(): Promise<void> }> {
  const {
    onlySpec,
    agents = agentsFor(onlySpec),
    dockerSocket,
    stateDir,
    ...orchestratorOptions
  } = settings;
  const { logger, redisPrefix } = orchestratorOptions;
  const capabilities = await requireCapabilities();
  const guestsDir = resolve(stateDir ?? defaultStateDir());
  requireStateDir(guestsDir);

  const teardown = new Teardown();
  let closing: Promise<void> | undefined;
  function close(): Promise<void> {
    closing ??= teardown.run().then((errors): void => {
      for (const error of errors) logger.error({ err: error }, 'clean-up failed');
    });
    return closing;
  }

  try {
    // Agents sweep the folder that they use, which may be another, and say what they cannot remove.
    if (guestsDir !== tmpdir()) await sweepScratch(tmpdir()).catch((): void => {});
    const scratch = createScratch(tmpdir());
    teardown.add(scratch.remove);
    const redisUrl = await startPrivateRedis(scratch.path, teardown, logger);

    const maxHosts = Math.ceil(LIMITS.hosts / agents);
    const shared = {
      redisUrl,
      redisPrefix,
      dockerSocket,
      maxHosts,
      capabilities,
      stateDir: stateDir && guestsDir,
    };
    const pool = await startAgents(agents, shared, teardown, logger);
    const spareAgents = settings.agents === undefined ? pool : undefined;
    const orchestrator = await startOrchestrator({ ...orchestratorOptions, redisUrl, spareAgents });
    teardown.add(() => orchestrator.close());
    return { url: orchestrator.url, close };
  } catch (error) {
    await close();
    throw error;
  }
}
