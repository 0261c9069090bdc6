import type Docker from 'dockerode';

const SILENCE_TIMEOUT_MS = 60_000;

/** Whether the engine answered with one of these HTTP statuses. */
export function hasDockerStatus(error: unknown, ...statuses: number[]): boolean {
  return statuses.includes((error as { statusCode?: number }).statusCode ?? 0);
}

/** Connects to the engine behind this Unix socket, whatever DOCKER_HOST says, and pings it. */
export async function connectDocker(socketPath: string): Promise<Docker> {
  // Loaded only now: most processes never use it, and it is large.
  const { default: Client } = await import('dockerode');
  const docker = new Client({
    socketPath,
    host: undefined,
    protocol: 'http',
    timeout: SILENCE_TIMEOUT_MS,
  });
  try {
    await docker.ping();
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    const cause = code === 'EACCES' ? 'this user may not open it' : (code ?? message);
    throw new Error(
      `no Docker engine answers at ${socketPath} (${cause}); start the engine, or name its socket`,
    );
  }
  return docker;
}
