import { mkdir, rm, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { type Artifact, artifactSchema } from '../../protocol/result/evidence.ts';
import { toBytes } from '../../protocol/spec/units.ts';
import { PRIVATE_FOLDER, syncPath, writeRefusal } from './files.ts';

/** Stores one attempt's artifacts piece by piece. They count once the run's own file lists them. */
export class ArtifactWriter {
  /** Set once the files have passed their limit. Nothing more is written then. */
  excess: string | undefined;
  private readonly bytesByName = new Map<string, number>();
  private totalBytes = 0;

  constructor(
    private readonly folder: string,
    private readonly maxSize: string,
  ) {}

  /** A piece at offset 0 begins the file anew. Any other must follow the one before it. */
  async write(name: string, offset: number, piece: Buffer): Promise<void> {
    const written = this.bytesByName.get(name) ?? 0;
    const isInPlace = offset === 0 || offset === written;
    if (this.excess || !isInPlace || !artifactSchema.shape.name.safeParse(name).success) return;
    this.totalBytes += offset + piece.length - written;
    if (this.totalBytes > toBytes(this.maxSize)) {
      this.excess = `with ${name}, the run's files passed their limit of ${this.maxSize}; raise \`evidence.maxSize\``;
      return;
    }
    const path = join(this.folder, name);
    try {
      await mkdir(this.folder, { recursive: true, mode: PRIVATE_FOLDER });
      await writeFile(path, piece, { flag: offset === 0 ? 'w' : 'a' });
    } catch (error) {
      throw writeRefusal(path, error);
    }
    this.bytesByName.set(name, offset + piece.length);
  }

  /** Gives those of the agents' artifacts that came whole, and removes all other files. */
  async keepWhole(reported: Artifact[]): Promise<Artifact[]> {
    const whole = reported.filter(({ name, bytes }) => this.bytesByName.get(name) === bytes);
    try {
      for (const name of this.bytesByName.keys()) {
        const path = join(this.folder, name);
        await (whole.some((artifact) => artifact.name === name) ? syncPath(path) : rm(path));
      }
      if (whole.length > 0)
        for (const path of [this.folder, dirname(this.folder)]) await syncPath(path);
    } catch (error) {
      throw writeRefusal(this.folder, error);
    }
    return whole;
  }
}
