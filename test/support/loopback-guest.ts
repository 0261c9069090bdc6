import { chmodSync, mkdirSync, mkdtempSync, writeFileSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { NetworkNamespace } from '../../agents/linux/network-namespace.ts';
import { isListening } from '../../agents/linux/proc-net.ts';
import { startProgram } from '../../agents/linux/program.ts';
import { Sandbox } from '../../agents/linux/sandbox.ts';
import { deferred } from '../../util/promises.ts';
import type {
  GuestProgram,
  Measurements,
  WorkloadContext,
  WorkloadGuest,
} from '../../workloads/workload.ts';

/** A guest's sandbox in a network namespace that has only loopback, without an agent or dom0. */
export async function startLoopbackGuest(name: string) {
  const dir = mkdtempSync(join(tmpdir(), 'vflood-loopback-'));
  const files = {
    workDir: join(dir, 'work'),
    tmpDir: join(dir, 'tmp'),
    hostsFile: join(dir, 'hosts'),
  };
  for (const writable of [files.workDir, files.tmpDir]) {
    mkdirSync(writable);
    chmodSync(writable, 0o777);
  }
  writeFileSync(files.hostsFile, `127.0.0.1 localhost ${name}\n`);
  const namespace = NetworkNamespace.create();
  namespace.setSysctls({ 'ipv4/ip_unprivileged_port_start': 0 });
  await namespace.batch('ip', ['link set lo up']);

  const sandbox = Sandbox.ofSystem(name, files);
  await sandbox.ready;
  const programs: GuestProgram[] = [];
  const guest: WorkloadGuest = {
    name,
    workDir: files.workDir,
    reuseFolder: (_name, _key, fill) => fill().then(() => false),
    hasPrograms: () => sandbox.hasPrograms(),
    isListening: (port) => isListening(namespace, port),
    spawn(argv, options = {}) {
      const program = namespace.enter(() => startProgram(sandbox.command(argv, options)));
      programs.push(program);
      return program;
    },
  };

  const board = new Map<string, ReturnType<typeof deferred<unknown>>>();
  const entry = (key: string) => board.get(key) ?? board.set(key, deferred<unknown>()).get(key)!;
  const findings: Measurements[] = [];
  const logs: string[] = [];
  const context: WorkloadContext = {
    seed: 1,
    signal: new AbortController().signal,
    clockOffsetMs: 0,
    post: async (key, value) => entry(key).resolve(value),
    waitFor: <T>(key: string) => entry(key).promise as Promise<T>,
    begin: async () => {},
    sample: () => {},
    progress: () => {},
    log: (message) => logs.push(message),
    record: (found) => findings.push(found),
    keepFile: async () => {},
  };

  async function close() {
    await Promise.all(programs.map((program) => program.stop()));
    await sandbox.close();
    namespace.close();
    await rm(dir, { recursive: true });
  }
  return { guest, context, findings, logs, close };
}
