import type { IncomingMessage, ServerResponse } from 'node:http';
import express, { type Express } from 'express';
import type { LevelWithSilent } from 'pino';
import { pinoHttp } from 'pino-http';
import type { Preset } from '../../protocol/api.ts';
import { listModels } from '../../protocol/spec/models/table.ts';
import { builtFile, VERSION } from '../../util/installation.ts';
import { agentStatuses } from '../dispatch/agent-roster.ts';
import type { RedisContext } from '../dispatch/context.ts';
import type { ExperimentRegistry } from '../lifecycle/experiment-registry.ts';
import type { Metrics } from '../metrics.ts';
import { loadPresets } from '../presets.ts';
import { needingRedis, Refusal } from '../refusal.ts';
import { refuseOtherPages, requireLoopbackName, requireToken, sessionRoutes } from './access.ts';
import { experimentRoutes } from './experiment-routes.ts';
import { openApiDocument, specJsonSchema } from './openapi.ts';
import { answerProblem } from './problems.ts';

const SECURITY_HEADERS = {
  // Charts and the editor write style elements of their own.
  'Content-Security-Policy':
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; " +
    "object-src 'none'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
  'Cross-Origin-Opener-Policy': 'same-origin',
  'Cross-Origin-Resource-Policy': 'same-origin',
  'Referrer-Policy': 'same-origin',
  'X-Content-Type-Options': 'nosniff',
  'Cache-Control': 'private, no-cache',
};

export function createApp(
  context: RedisContext,
  experiments: ExperimentRegistry,
  metrics: Metrics,
  token?: string,
): Express {
  const app = express().disable('x-powered-by');
  app.use(
    pinoHttp({
      logger: context.logger,
      // No headers: they carry the token.
      serializers: {
        req: ({ method, url }: IncomingMessage): object => ({ method, url }),
        res: ({ statusCode }: ServerResponse): object => ({ statusCode }),
      },
      customLogLevel: (_request, { statusCode }): LevelWithSilent =>
        statusCode >= 500 && statusCode !== 503 ? 'error' : 'debug',
    }),
  );
  app.use((_request, response, next) => {
    response.set(SECURITY_HEADERS);
    next();
  });
  if (!token) app.use(requireLoopbackName);
  app.use(refuseOtherPages);

  app.get('/healthz', async (_request, response) => {
    await needingRedis(context.redis.ping());
    response.json({ status: 'ok', version: VERSION });
  });
  app.use(sessionRoutes(token));
  const options = { cacheControl: false };
  app.use(express.static(builtFile('dashboards/public'), options));
  app.use('/api/docs', express.static(builtFile('orchestrator/http/reference'), options));
  app.get('/api/spec.schema.json', (_request, response) => response.json(specJsonSchema()));
  app.get('/openapi.json', (_request, response) => response.json(openApiDocument()));

  // What comes above is the same in every installation. What follows tells of this one.
  if (token) app.use(requireToken(token));
  app.use(experimentRoutes(experiments));
  app.get('/api/agents', async (_request, response) => {
    response.json({ agents: await needingRedis(agentStatuses(context)) });
  });
  let presets: Preset[] | undefined;
  app.get('/api/presets', async (_request, response) => {
    presets ??= await loadPresets();
    response.json({ presets });
  });
  app.get('/api/models', (_request, response) => response.json({ models: listModels() }));
  app.get('/metrics', async (_request, response) => {
    const agents = await agentStatuses(context).catch(() => undefined);
    response
      .type(metrics.contentType)
      .end(await metrics.render(await experiments.records(), agents));
  });

  app.use((request) => {
    throw new Refusal(
      'not-found',
      `nothing answers ${request.method} ${request.path}; /api/docs lists the routes`,
    );
  });
  app.use(answerProblem);
  return app;
}
