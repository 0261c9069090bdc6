import { Reno } from './reno.ts';

/** RFC 6582: Reno that halves its window once for all losses of one flight, even without SACK. */
export class NewReno extends Reno {
  override readonly endsRecoveryEarly: boolean = false;
}
