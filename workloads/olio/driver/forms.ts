import type { Request } from './http-client.ts';

export interface Attachment {
  fileName: string;
  type: string;
  content: Buffer;
}

const BOUNDARY = 'olio-driver-part-boundary-7c41e09b';

export function urlEncodedForm(path: string, fields: Record<string, string>): Request {
  const body = Buffer.from(new URLSearchParams(fields).toString());
  return { path, headers: { 'Content-Type': 'application/x-www-form-urlencoded' }, body };
}

/** RFC 7578, with the parts in the order of `fields`. */
export function multipartForm(path: string, fields: Record<string, string | Attachment>): Request {
  const parts = Object.entries(fields).flatMap(([name, value]) => {
    const head = `--${BOUNDARY}\r\nContent-Disposition: form-data; name="${name}"`;
    if (typeof value === 'string') return [Buffer.from(`${head}\r\n\r\n${value}\r\n`)];
    const fileHead = `${head}; filename="${value.fileName}"\r\nContent-Type: ${value.type}\r\n\r\n`;
    return [Buffer.from(fileHead), value.content, Buffer.from('\r\n')];
  });
  const body = Buffer.concat([...parts, Buffer.from(`--${BOUNDARY}--\r\n`)]);
  return { path, headers: { 'Content-Type': `multipart/form-data; boundary=${BOUNDARY}` }, body };
}
