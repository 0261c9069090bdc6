import type { Backends } from './backends.ts';
import type { FileStore } from './file-store.ts';
import type { Form, Reply } from './http.ts';
import type { Sessions, SiteSession } from './sessions.ts';

/** What all requests share. */
export interface Site {
  sessions: Sessions;
  files: FileStore;
  geocoderHost: string;
}

/** One request, and what it may use. */
export interface Visit extends Site {
  form: Form;
  /** Undefined for a visitor who is not logged in. */
  session: SiteSession | undefined;
  backends: Backends;
  /** Runs once the reply is on its way, on the same connections. */
  afterReply?: () => Promise<unknown>;
}

export type Handler = (visit: Visit) => Promise<Reply>;
