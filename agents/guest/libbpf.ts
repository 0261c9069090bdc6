import { closeSync } from 'node:fs';
import koffi from 'koffi';
import { checked } from '../linux/libc.ts';

/** A link ends with its process, even on SIGKILL. struct_ops has had links since Linux 6.4. */
const BPF_F_LINK = 1 << 13;
const ATTACH_STRUCT_OPS = 44;
const ATTACH_TCX_EGRESS = 47;

type Pointer = unknown;
type CFunction = ReturnType<ReturnType<typeof koffi.load>['func']>;

const SIGNATURES = {
  minorVersion: 'uint32_t libbpf_minor_version()',
  setPrint: 'void *libbpf_set_print(void *print)',
  open: 'void *bpf_object__open_mem(const void *elf, size_t bytes, void *options)',
  load: 'int bpf_object__load(void *object)',
  close: 'void bpf_object__close(void *object)',
  findMap: 'void *bpf_object__find_map_by_name(void *object, const char *name)',
  findProgram: 'void *bpf_object__find_program_by_name(void *object, const char *name)',
  programFd: 'int bpf_program__fd(void *program)',
  mapFd: 'int bpf_map__fd(void *map)',
  setMapFlags: 'int bpf_map__set_map_flags(void *map, uint32_t flags)',
  attach: 'void *bpf_map__attach_struct_ops(void *map)',
  destroyLink: 'int bpf_link__destroy(void *link)',
  createLink: 'int bpf_link_create(int fd, int targetFd, int type, void *options)',
  update: 'int bpf_map_update_elem(int fd, const void *key, const void *value, uint64_t flags)',
  newRingBuffer: 'void *ring_buffer__new(int fd, void *onRecord, void *context, void *options)',
  consume: 'int ring_buffer__consume(void *ringBuffer)',
};

const RecordHandler = koffi.pointer(
  koffi.proto('int RecordHandler(void *context, void *record, size_t bytes)'),
);

function present(pointer: Pointer, attempted: string): Pointer {
  checked(pointer ? 0 : -1, attempted);
  return pointer;
}

/** A BPF object in the kernel. Only this process's descriptors hold it, so it dies with them. */
export class BpfObject {
  readonly #libbpf: Record<keyof typeof SIGNATURES, CFunction>;
  readonly #object: Pointer;
  readonly #unlinks: (() => void)[] = [];

  /** `structOps` names the object's struct_ops maps. */
  constructor(elf: Buffer, structOps: string[]) {
    const library = koffi.load('libbpf.so.1');
    const bound = Object.entries(SIGNATURES).map(([name, text]) => [name, library.func(text)]);
    this.#libbpf = Object.fromEntries(bound);
    if (!process.env.LIBBPF_LOG_LEVEL) this.#libbpf.setPrint(null);
    this.#object = present(this.#libbpf.open(elf, elf.length, null), 'read the BPF object');
    try {
      for (const name of structOps) this.#libbpf.setMapFlags(this.#map(name), BPF_F_LINK);
      checked(this.#libbpf.load(this.#object), 'load a BPF congestion control');
    } catch (error) {
      this.close();
      throw error;
    }
  }

  /** Registers a struct_ops map until `close`, or for as long as this process lives. */
  register(name: string): void {
    const link = present(this.#libbpf.attach(this.#map(name)), 'register a BPF congestion control');
    this.#unlinks.push((): void => this.#libbpf.destroyLink(link));
    // Before 1.2, libbpf fills in the map but knows nothing of the link.
    if (this.#libbpf.minorVersion() >= 2) return;
    const linkFd = this.#libbpf.createLink(this.fdOf(name), 0, ATTACH_STRUCT_OPS, null);
    checked(linkFd, 'link a BPF congestion control');
    this.#unlinks.push((): void => closeSync(linkFd));
  }

  /** Runs a program on all that a device of the current namespace sends. False before Linux 6.6. */
  filterOutput(name: string, deviceIndex: number): boolean {
    const program = present(
      this.#libbpf.findProgram(this.#object, name),
      `find the BPF program ${name}`,
    );
    const linkFd = this.#libbpf.createLink(
      this.#libbpf.programFd(program),
      deviceIndex,
      ATTACH_TCX_EGRESS,
      null,
    );
    if (linkFd >= 0) this.#unlinks.push((): void => closeSync(linkFd));
    return linkFd >= 0;
  }

  fdOf(map: string): number {
    return this.#libbpf.mapFd(this.#map(map));
  }

  update(mapFd: number, key: Buffer, value: Buffer): void {
    checked(this.#libbpf.update(mapFd, key, value, 0), 'update a BPF map');
  }

  /** Gives a function that takes all the records that a ring buffer holds. */
  readerOf(mapFd: number): () => Buffer[] {
    const records: Buffer[] = [];
    const onRecord = koffi.register((_context: Pointer, record: Pointer, bytes: number): number => {
      records.push(Buffer.from(koffi.decode(record, 'uint8_t', Number(bytes))));
      return 0;
    }, RecordHandler);
    const ringBuffer = this.#libbpf.newRingBuffer(mapFd, onRecord, null, null);
    present(ringBuffer, 'open a BPF ring buffer');
    return (): Buffer[] => {
      checked(this.#libbpf.consume(ringBuffer), 'read a BPF ring buffer');
      return records.splice(0);
    };
  }

  close(): void {
    for (const unlink of this.#unlinks.splice(0)) unlink();
    this.#libbpf.close(this.#object);
  }

  #map(name: string): Pointer {
    return present(this.#libbpf.findMap(this.#object, name), `find the BPF map ${name}`);
  }
}
