import sharp from 'sharp';
import { Dice } from './dice.ts';
import { padJpeg, padText } from './padding.ts';
import type { FileKindName } from './stored-files.ts';

/** A blur of colours, grainy enough to cost about as much to decode as a photograph of its size. */
async function photograph(width: number, height: number, bytes: number): Promise<Buffer> {
  const dice = new Dice(0, 'photograph', width);
  const grain = {
    width: Math.ceil(width / 3),
    height: Math.ceil(height / 3),
    channels: 3,
  } as const;
  const pixels = Buffer.alloc(grain.width * grain.height * grain.channels);
  for (let index = 0; index < pixels.length; index++) {
    const pixel = Math.floor(index / grain.channels);
    const across = (pixel % grain.width) / grain.width;
    const down = pixel / (grain.width * grain.height);
    const wave = Math.sin((9 + 4 * (index % grain.channels)) * across + 23 * down * (1 - across));
    pixels[index] = 128 + 70 * wave + dice.between(-50, 50);
  }
  const picture = sharp(pixels, { raw: grain }).resize(width, height, { fit: 'fill' });
  for (let quality = 80; ; quality -= 10) {
    const jpeg = await picture.jpeg({ quality }).toBuffer();
    if (jpeg.length < bytes - 4) return padJpeg(jpeg, bytes);
  }
}

function leaflet(bytes: number): Buffer {
  const text = 'BT /F1 24 Tf 72 720 Td (All about the event) Tj ET';
  const font = '<< /Type /Font /Subtype /Type1 /BaseFont /Helvetica >>';
  const objects = [
    '<< /Type /Catalog /Pages 2 0 R >>',
    '<< /Type /Pages /Kids [3 0 R] /Count 1 >>',
    `<< /Type /Page /Parent 2 0 R /MediaBox [0 0 612 792] /Contents 4 0 R ` +
      `/Resources << /Font << /F1 ${font} >> >> >>`,
    `<< /Length ${text.length} >>\nstream\n${text}\nendstream`,
  ];
  let body = '%PDF-1.4\n';
  let index = `xref\n0 ${objects.length + 1}\n0000000000 65535 f \n`;
  for (const [position, object] of objects.entries()) {
    index += `${String(body.length).padStart(10, '0')} 00000 n \n`;
    body += `${position + 1} 0 obj\n${object}\nendobj\n`;
  }
  // The index goes last, so its place is known before the padding is.
  const indexOffset = bytes - 256;
  const tail =
    `${index}trailer\n<< /Size ${objects.length + 1} /Root 1 0 R >>\n` +
    `startxref\n${indexOffset}\n`;
  return Buffer.concat([
    padText(body, indexOffset, '%', '\n'),
    Buffer.from(`${tail.padEnd(249)}\n%%EOF\n`),
  ]);
}

/** Every stored or uploaded file of a kind copies one original, of Olio's dimensions and size. */
export async function makeOriginal(kind: FileKindName): Promise<Buffer> {
  switch (kind) {
    case 'persons':
      return photograph(1050, 1124, 671_520);
    case 'personThumbs':
      return photograph(105, 112, 5758);
    case 'events':
      return photograph(1690, 1268, 669_128);
    case 'eventThumbs':
      return photograph(100, 75, 5895);
    case 'eventLits':
      return leaflet(129_617);
  }
}
