import type { IncomingMessage } from 'node:http';
import { pipeline } from 'node:stream/promises';
import { Busboy, type BusboyHeaders } from '@fastify/busboy';

/** Something wrong with a request, which its sender is told. */
export class HttpError extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

export interface Reply {
  status: number;
  headers: Record<string, string>;
  body: string | Buffer;
  /** Makes the end of the body. The rest need not wait for it. */
  ending?: () => Promise<string>;
}

export function htmlReply(body: string | Buffer, ending?: Reply['ending']): Reply {
  return { status: 200, headers: { 'Content-Type': 'text/html; charset=utf-8' }, body, ending };
}

/** The location stays relative: Olio's driver puts a slash before it. */
export function redirect(location: string, headers: Record<string, string> = {}): Reply {
  return { status: 302, headers: { Location: location, ...headers }, body: '' };
}

/** A request's query and form fields together, as PHP's `$_REQUEST` has them, and its uploads. */
export class Form {
  readonly fields = new Map<string, string>();
  readonly files = new Map<string, Buffer>();

  text(name: string): string {
    const value = this.fields.get(name);
    if (value === undefined) throw new HttpError(400, `the field ${name} is missing`);
    return value;
  }

  integer(name: string): number {
    if (!/^\d{1,9}$/.test(this.text(name)))
      throw new HttpError(400, `the field ${name} is not a whole number`);
    return Number(this.text(name));
  }

  file(name: string): Buffer {
    const content = this.files.get(name);
    if (!content?.length) throw new HttpError(400, `the file ${name} is missing`);
    return content;
  }
}

/** Apache bounds the size of the whole body. */
async function readBody(request: IncomingMessage, form: Form): Promise<void> {
  const parser = new Busboy({ headers: request.headers as BusboyHeaders });
  parser.on('field', (name, value) => form.fields.set(name, value));
  parser.on('file', (name, stream) => {
    const chunks: Buffer[] = [];
    stream.on('data', (chunk: Buffer) => chunks.push(chunk));
    stream.on('end', () => form.files.set(name, Buffer.concat(chunks)));
    stream.on('error', (error) => parser.destroy(error));
  });
  await pipeline(request, parser);
}

export async function readForm(request: IncomingMessage, query: URLSearchParams): Promise<Form> {
  const form = new Form();
  for (const [name, value] of query) form.fields.set(name, value);
  if (request.method !== 'POST') return form;
  await readBody(request, form).catch((error: Error): never => {
    throw new HttpError(400, `the form cannot be read: ${error.message}`);
  });
  return form;
}
