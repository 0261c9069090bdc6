import { once } from 'node:events';
import { createServer, type RequestListener } from 'node:http';
import { type AddressInfo, createServer as createTcpServer } from 'node:net';
import fc from 'fast-check';
import { describe, expect, it, onTestFinished } from 'vitest';
import { Browser, type BrowserCache } from '../../../workloads/olio/driver/browser.ts';
import { Meter } from '../../../workloads/olio/driver/meter.ts';
import { RecordSplitter, RpcClient } from '../../../workloads/olio/nfs/rpc.ts';
import { opaque, uint32, uint64, XdrReader } from '../../../workloads/olio/nfs/xdr.ts';
import { Pool } from '../../../workloads/olio/pool.ts';

const bytes = fc.uint8Array({ maxLength: 40 }).map((array) => Buffer.from(array));

describe('XDR', () => {
  it('pads a string as the example of RFC 4506 §7 does', () => {
    expect(opaque('sillyprog').toString('hex')).toBe('0000000973696c6c7970726f67000000');
  });

  it('reads back what it wrote, and refuses a message that ends early', () => {
    const roundTrip = fc.property(bytes, fc.maxSafeNat(), fc.nat(), (content, large, small) => {
      const reader = new XdrReader(Buffer.concat([opaque(content), uint64(large), uint32(small)]));
      expect([reader.opaque(), reader.uint64(), reader.uint32()]).toEqual([content, large, small]);
      expect(() => new XdrReader(opaque(content).subarray(0, -1)).opaque()).toThrow('ends early');
    });
    fc.assert(roundTrip, { seed: 1 });
  });

  it('finds RPC records however they are fragmented and however the stream is cut', () => {
    const records = fc.array(fc.array(bytes, { minLength: 1, maxLength: 3 }));
    const reassembly = fc.property(
      records,
      fc.integer({ min: 1, max: 50 }),
      (messages, chunkBytes) => {
        const marked = (fragment: Buffer, index: number, all: Buffer[]) =>
          Buffer.concat([
            uint32(fragment.length + (index === all.length - 1 ? 2 ** 31 : 0)),
            fragment,
          ]);
        const stream = Buffer.concat(messages.flatMap((fragments) => fragments.map(marked)));
        const splitter = new RecordSplitter();
        const found = [];
        for (let at = 0; at < stream.length; at += chunkBytes)
          found.push(...splitter.push(stream.subarray(at, at + chunkBytes)));
        expect(found).toEqual(messages.map((fragments) => Buffer.concat(fragments)));
      },
    );
    fc.assert(reassembly, { seed: 1 });
  });
});

describe('an RPC client', () => {
  it.each([
    [undefined, 12],
    [4, 4],
  ])('with a limit of %s has %i of 12 calls in flight', async (mostInFlight, expected) => {
    const unanswered: number[] = [];
    let most = 0;
    // It answers only once as many wait as are expected, so too few would hang.
    const server = createTcpServer((socket) => {
      onTestFinished(() => void socket.destroy());
      const splitter = new RecordSplitter();
      socket.on('data', (chunk: Buffer) => {
        unanswered.push(...splitter.push(chunk).map((call) => call.readUInt32BE()));
        most = Math.max(most, unanswered.length);
        if (unanswered.length < expected) return;
        for (const id of unanswered.splice(0))
          socket.write(uint32(2 ** 31 + 24, id, 1, 0, 0, 0, 0));
      });
    }).listen(0, '127.0.0.1');
    onTestFinished(() => void server.close());
    await once(server, 'listening');
    const { address: host, port } = server.address() as AddressInfo;
    const client = new RpcClient({ host, port, program: 1, version: 1, mostInFlight });
    await Promise.all(Array.from({ length: 12 }, () => client.call(0, [])));
    expect(most).toBe(expected);
  });
});

describe('a pool', () => {
  it('lends its items in turn, makes others wait, and takes one back after a failure', async () => {
    const pool = new Pool(['a', 'b']);
    const borrow = () => pool.use(async (item) => item);
    await expect(pool.use(() => Promise.reject(new Error('failed')))).rejects.toThrow('failed');
    expect([await borrow(), await borrow()]).toEqual(['b', 'a']);
    expect(await Promise.all([borrow(), borrow(), borrow()])).toEqual(['b', 'a', 'b']);
  });
});

describe("the driver's browser", () => {
  const PAGE = '<html><h1 id="home"></h1></html>';
  const HOME = { path: '/index.php?x=1' };

  async function browse(listener: RequestListener, cache: BrowserCache = 'cold') {
    const server = createServer(listener).listen(0, '127.0.0.1');
    await once(server, 'listening');
    const { address, port } = server.address() as AddressInfo;
    const browser = new Browser({ address, port, name: 'web' }, cache);
    onTestFinished(() => {
      browser.close();
      server.close();
    });
    return browser;
  }

  it.each<[string, RequestListener]>([
    ['status 500, not 200', (_, response) => response.writeHead(500).end(PAGE)],
    ['not the page that was asked for', (_, response) => response.end('<html>Error</html>')],
    ['the page is incomplete', (_, response) => response.end(PAGE.slice(0, -3))],
    ['ECONNRESET', (request) => request.socket.destroy()],
    [
      'the reply was cut short',
      ({ socket }) => socket.end('HTTP/1.1 200 OK\r\nContent-Length: 99\r\n\r\n<html>'),
    ],
  ])('fails a page with "%s"', async (reason, listener) => {
    await expect((await browse(listener)).page(new Meter(), HOME, 'home')).rejects.toThrow(
      `/index.php: ${reason}`,
    );
  });

  it('takes the waits from the end of a streamed page, and leaves them out of it', async () => {
    const browser = await browse((_, response) => {
      response.write(PAGE);
      response.end('<!--Server-Timing database;dur=7.5;calls=3-->');
    });
    const meter = new Meter();
    expect(await browser.page(meter, HOME, 'home')).toBe(PAGE);
    expect([meter.spentMs.database, meter.calls.database]).toEqual([7.5, 3]);
  });

  it('asks again, once, when a kept connection turns out to be closed', async () => {
    let requests = 0;
    const browser = await browse((request, response) =>
      ++requests === 2 ? request.socket.destroy() : response.end(PAGE),
    );
    await browser.page(new Meter(), HOME, 'home');
    await browser.page(new Meter(), HOME, 'home');
    expect(requests).toBe(3);
  });

  it.each([
    ['warm', 0],
    ['revalidating', 34],
  ] as const)(
    'when %s, asks %i times for the static files of two pages',
    async (cache, expected) => {
      let requests = 0;
      const browser = await browse((request, response) => {
        requests++;
        response.writeHead(request.headers['if-modified-since'] ? 304 : 200).end();
      }, cache);
      await browser.loadStatics(new Meter(), 'person');
      await browser.loadStatics(new Meter(), 'person');
      expect(requests).toBe(expected);
    },
  );

  it('fetches a thumbnail once in a session, and no other image', async () => {
    const jpeg = Buffer.concat([Buffer.of(0xff, 0xd8), Buffer.alloc(2000), Buffer.of(0xff, 0xd9)]);
    const browser = await browse((_, response) => response.end(jpeg));
    const page =
      '<img alt="" src="fileService.php?file=a" /><img src="fileService.php?file=a" /><img src="logo.gif" />';
    const meter = new Meter();
    await browser.loadImages(meter, page);
    await browser.loadImages(meter, page);
    expect(meter).toMatchObject({ imagesReferenced: 2, imagesFetched: 1, imageBytes: 2004 });
  });
});
