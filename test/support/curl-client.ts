import { setTimeout as sleep } from 'node:timers/promises';
import type { AgentStatus } from '../../protocol/api.ts';
import { isFinished, type Result } from '../../protocol/result/result.ts';

const POLL_MS = 1000;

/** The API of a testbed that only a curl in another namespace or on another kernel can reach. */
export class CurlClient {
  readonly #curl: (...args: string[]) => Promise<string>;
  readonly #url: string;

  constructor(curl: (...args: string[]) => Promise<string>, url = 'http://localhost:8080') {
    this.#curl = curl;
    this.#url = url;
  }

  async text(path: string, ...options: string[]) {
    const answer = await this.#curl('--write-out', '%{http_code}', ...options, this.#url + path);
    const [body, status] = [answer.slice(0, -3), Number(answer.slice(-3))];
    if (status >= 300) throw new Error(`${path} answered ${status}: ${body}`);
    return body;
  }

  async agents(): Promise<AgentStatus[]> {
    return JSON.parse(await this.text('/api/agents')).agents;
  }

  async result(id: string): Promise<Result> {
    return JSON.parse(await this.text(`/api/experiments/${id}`));
  }

  async enqueue(spec: unknown): Promise<string> {
    const post = ['--header', 'content-type: application/json', '--data', JSON.stringify(spec)];
    return JSON.parse(await this.text('/api/experiments', ...post)).id;
  }

  /** Runs a spec that must complete. */
  async run(spec: unknown) {
    const id = await this.enqueue(spec);
    for (;;) {
      await sleep(POLL_MS);
      const result = await this.result(id);
      if (result.state === 'completed') return result;
      if (isFinished(result.state))
        throw new Error(`the experiment ${result.state}: ${result.error}`);
    }
  }
}
