import { randomBytes } from 'node:crypto';

export interface SiteSession {
  id: string;
  userName: string;
  friendRequests: number;
}

/** Sessions stay on the web host, as PHP's session files do, so they cause no traffic. */
export class Sessions {
  readonly #byId = new Map<string, SiteSession>();

  /** Gives the value of the Set-Cookie header. */
  start(userName: string, friendRequests: number): string {
    const id = randomBytes(16).toString('hex');
    this.#byId.set(id, { id, userName, friendRequests });
    return `PHPSESSID=${id}; path=/; HttpOnly`;
  }

  find(cookieHeader = ''): SiteSession | undefined {
    return this.#byId.get(/\bPHPSESSID=(\w+)/.exec(cookieHeader)?.[1] ?? '');
  }

  end(session: SiteSession): void {
    this.#byId.delete(session.id);
  }
}
