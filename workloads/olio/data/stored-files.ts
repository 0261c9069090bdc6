interface FileKind {
  owners: 'persons' | 'events';
  prefix: string;
  suffix: string;
  extension: 'jpg' | 'pdf';
}

/** The file store's top folders. */
export const FILE_KINDS = {
  persons: { owners: 'persons', prefix: 'p', suffix: '', extension: 'jpg' },
  personThumbs: { owners: 'persons', prefix: 'p', suffix: 't', extension: 'jpg' },
  events: { owners: 'events', prefix: 'e', suffix: '', extension: 'jpg' },
  eventThumbs: { owners: 'events', prefix: 'e', suffix: 't', extension: 'jpg' },
  eventLits: { owners: 'events', prefix: 'e', suffix: 'l', extension: 'pdf' },
} as const satisfies Record<string, FileKind>;
export type FileKindName = keyof typeof FILE_KINDS;

export const FILE_KIND_NAMES = Object.keys(FILE_KINDS) as FileKindName[];

/** The name under which the NFS server exports the store. */
export const EXPORT_NAME = 'filestore';

export function loadedName(kind: FileKindName, id: number): string {
  const { prefix, suffix, extension } = FILE_KINDS[kind];
  return `${prefix}${id}${suffix}.${extension}`;
}

/** A shell pattern that matches every uploaded name, and no other in the store. */
export const UPLOADED_NAMES = '[PE][0-9]*';

export function uploadedName(kind: FileKindName, id: number): string {
  const { prefix, suffix, extension } = FILE_KINDS[kind];
  return `${`${prefix}${id}${suffix}`.toUpperCase()}.${extension}`;
}

export function foldersOf(kind: FileKindName, id: number): string[] {
  const threeDigits = (value: number): string => String(Math.floor(value) % 1000).padStart(3, '0');
  return [kind, threeDigits(id), threeDigits(id / 1e6)];
}

/** The path below the store's root, or undefined for a name that no stored file can have. */
export function pathOf(name: string): string[] | undefined {
  const id = Number(/^[a-z](\d{1,9})/i.exec(name)?.[1] ?? 0);
  const kind = FILE_KIND_NAMES.find(
    (kind) => name === loadedName(kind, id) || name === uploadedName(kind, id),
  );
  return kind && [...foldersOf(kind, id), name];
}
