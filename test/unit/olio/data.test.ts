import { mkdirSync, mkdtempSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import sharp from 'sharp';
import { afterAll, describe, expect, it } from 'vitest';
import { sum } from '../../../util/statistics.ts';
import { makeOriginal } from '../../../workloads/olio/data/originals.ts';
import { type Row, rowsOf } from '../../../workloads/olio/data/rows.ts';
import { scaleFor } from '../../../workloads/olio/data/scale.ts';
import { TABLES, type TableName } from '../../../workloads/olio/data/schema.ts';
import { PAGE_STATICS, STATIC_FILES } from '../../../workloads/olio/data/static-files.ts';
import { pathOf } from '../../../workloads/olio/data/stored-files.ts';
import { userName } from '../../../workloads/olio/data/user-name.ts';
import { fillDocumentRoot } from '../../../workloads/olio/loader/document-root.ts';
import { fillFileStore } from '../../../workloads/olio/loader/file-store.ts';
import { claimUploads, verifyUploads } from '../../../workloads/olio/uploads.ts';

const scratch = mkdtempSync(join(tmpdir(), 'vflood-olio-data-'));
afterAll(() => rmSync(scratch, { recursive: true }));

const scale = scaleFor(25);
const rows = (table: TableName, seed = 1) => [...rowsOf(table, seed, scale)];

function countsBy(table: Row[], column: number) {
  const counts = new Map<unknown, number>();
  for (const row of table) counts.set(row[column], (counts.get(row[column]) ?? 0) + 1);
  return counts;
}

function rangeOf(counts: Map<unknown, number>) {
  return [Math.min(...counts.values()), Math.max(...counts.values())];
}

describe('the database rows', () => {
  it("follow Olio's scale, which starts at 25 users", () => {
    expect(scaleFor(3)).toEqual({ users: 25, persons: 2500, tags: 622, events: 1866 });
    expect(scaleFor(200)).toEqual({ users: 200, persons: 20_000, tags: 3808, events: 11_424 });
    expect(
      [rows('PERSON'), rows('SOCIALEVENTTAG'), rows('SOCIALEVENT')].map(({ length }) => length),
    ).toEqual([2500, 622, 1866]);
  });

  it('are the same for a seed, and differ between seeds', () => {
    for (const table of Object.keys(TABLES).filter((name) => name !== 'ID_GEN') as TableName[]) {
      const text = rows(table).join('\n');
      expect(text === rows(table).join('\n'), table).toBe(true);
      expect(text === rows(table, 2).join('\n'), table).toBe(false);
    }
  });

  it('give each person 2 to 28 other friends, of whom every second has accepted', () => {
    const friendships = rows('PERSON_PERSON');
    const listed = countsBy(friendships, 0);
    expect([listed.size, ...rangeOf(listed)]).toEqual([2500, 2, 28]);
    expect(friendships.filter(([person, friend]) => person === friend)).toEqual([]);
    const accepted = friendships.filter((row) => row[2] === 1);
    expect(accepted.length).toBe(sum([...listed.values()].map((count) => Math.floor(count / 2))));
  });

  it('give each event 10 to 100 attendees, up to 20 comments and 1 to 7 tags', () => {
    expect(rangeOf(countsBy(rows('PERSON_SOCIALEVENT'), 1))).toEqual([10, 100]);
    expect(rangeOf(countsBy(rows('COMMENTS_RATING'), 2))).toEqual([1, 20]);
    expect(rangeOf(countsBy(rows('SOCIALEVENTTAG_SOCIALEVENT'), 1))).toEqual([1, 7]);
  });

  it("count each tag's links, so skewed that nearly half of all searches find nothing", () => {
    const large = scaleFor(200);
    const links = countsBy([...rowsOf('SOCIALEVENTTAG_SOCIALEVENT', 1, large)], 0);
    const tags = [...rowsOf('SOCIALEVENTTAG', 1, large)];
    expect(tags.filter(([id, , refcount]) => refcount !== (links.get(id) ?? 0))).toEqual([]);
    expect(Math.abs(1 - links.size / large.tags - 0.46)).toBeLessThan(0.02);
    expect(
      Math.abs(sum([...links.values()].map((uses) => Math.min(uses, 10))) / large.tags - 3.4),
    ).toBeLessThan(0.1);
  });

  it("name persons uniquely, with Olio's lengths", () => {
    const names = Array.from({ length: 100_000 }, (_, index) => userName(index + 1));
    expect(new Set(names).size).toBe(names.length);
    expect(names.filter((name) => !/^[a-z][a-z0-9_]{5,10}$/.test(name))).toEqual([]);
    const percents = [6, 7, 8, 9, 10, 11].map(
      (size) => names.filter(({ length }) => length === size).length / 1000,
    );
    expect(percents.map(Math.round)).toEqual([5, 8, 17, 25, 24, 21]);
  });
});

describe('the files', () => {
  it.each([
    ['persons', 671_520, 1050, 1124],
    ['personThumbs', 5758, 105, 112],
    ['events', 669_128, 1690, 1268],
    ['eventThumbs', 5895, 100, 75],
  ] as const)(
    'of %s are JPEGs of %i bytes that decode to %i × %i',
    async (kind, bytes, width, height) => {
      const jpeg = await makeOriginal(kind);
      const { info } = await sharp(jpeg, { failOn: 'warning' })
        .raw()
        .toBuffer({ resolveWithObject: true });
      expect([jpeg.length, info.width, info.height]).toEqual([bytes, width, height]);
    },
  );

  it('include a PDF whose index points at its objects', async () => {
    const pdf = (await makeOriginal('eventLits')).toString();
    const index = pdf.slice(Number(/startxref\n(\d+)\s+%%EOF\n$/.exec(pdf)![1]));
    const objects = [...index.matchAll(/(\d{10}) 00000 n/g)].map(([, offset]) =>
      pdf.slice(Number(offset)).slice(0, 7),
    );
    expect([pdf.length, index.slice(0, 4)]).toEqual([129_617, 'xref']);
    expect(objects).toEqual(['1 0 obj', '2 0 obj', '3 0 obj', '4 0 obj']);
  });

  it("that Apache serves have Olio's sizes, and are valid", async () => {
    const totals = Object.values(PAGE_STATICS).map((files) => sum(files.map(({ bytes }) => bytes)));
    expect(totals).toEqual([190_944, 195_606, 190_443, 199_602]);
    await fillDocumentRoot(join(scratch, 'htdocs'));
    for (const { path, bytes } of STATIC_FILES) {
      const content = readFileSync(join(scratch, 'htdocs', path));
      expect(content.length, path).toBe(bytes);
      if (path.endsWith('.js')) new Function(content.toString());
      if (!path.startsWith('/images')) continue;
      expect(path.endsWith(`.${(await sharp(content).metadata()).format}`), path).toBe(true);
      await sharp(content, { failOn: 'warning' }).raw().toBuffer();
    }
  });

  it("lie in Olio's folders, and no other name has a path", () => {
    expect(pathOf('p1234567t.jpg')).toEqual(['personThumbs', '567', '001', 'p1234567t.jpg']);
    expect(pathOf('E12L.pdf')).toEqual(['eventLits', '012', '000', 'E12L.pdf']);
    for (const name of ['', '..', 'p1.jpg/../x', '../p1.jpg', 'p01.jpg', 'p1l.pdf'])
      expect(pathOf(name)).toBeUndefined();
  });

  it('are hard links, with a fresh copy before the limit on links', async () => {
    const root = join(scratch, 'store');
    await fillFileStore(root, { ...scale, persons: 7, events: 2 }, 3);
    const links = [1, 3, 4, 7].map((id) => statSync(join(root, ...pathOf(`p${id}t.jpg`)!)).nlink);
    expect(links).toEqual([3, 3, 3, 1]);
    expect(statSync(join(root, ...pathOf('e2l.pdf')!)).size).toBe(129_617);
  });
});

describe('the check of uploads', () => {
  it('counts whole files, and names one that is missing or damaged', async () => {
    const root = join(scratch, 'uploads');
    const picture = await makeOriginal('personThumbs');
    const claims = claimUploads([{ owner: 'persons', id: 9 }], {
      persons: picture,
      events: picture,
      eventLits: picture,
    });
    function store(name: string, content: Buffer) {
      const path = join(root, ...pathOf(name)!);
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, content);
    }
    store('P9.jpg', picture);
    await expect(verifyUploads(root, claims)).rejects.toThrow(
      'P9T.jpg was accepted, but is not on the NFS server',
    );
    store('P9T.jpg', picture.subarray(0, 2000));
    await expect(verifyUploads(root, claims)).rejects.toThrow(
      'P9T.jpg was accepted, but is damaged',
    );
    store('P9T.jpg', picture);
    expect(await verifyUploads(root, claims)).toBe(2);
    store('P9.jpg', Buffer.from(picture).fill(0, 3000, 3001));
    await expect(verifyUploads(root, claims)).rejects.toThrow(
      'P9.jpg was accepted, but is damaged',
    );
  });
});
