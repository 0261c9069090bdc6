import { FLY_SHARED } from './fly-shared.ts';
import { GOOGLE_FUNCTIONS_QUARTER_CPU } from './google-functions-quarter-cpu.ts';
import type { Model } from './kind.ts';
import { KVM } from './kvm.ts';
import { LAMBDA_128MB } from './lambda-128mb.ts';
import { XEN_2011 } from './xen-2011.ts';
import { XEN_CREDIT } from './xen-credit.ts';
import { XEN_CREDIT2 } from './xen-credit2.ts';

export const MODELS = {
  'xen-2011': XEN_2011,
  'xen-credit': XEN_CREDIT,
  'xen-credit2': XEN_CREDIT2,
  kvm: KVM,
  'lambda-128mb': LAMBDA_128MB,
  'google-functions-quarter-cpu': GOOGLE_FUNCTIONS_QUARTER_CPU,
  'fly-shared': FLY_SHARED,
};
export type ModelName = keyof typeof MODELS;

export function listModels(): ({ name: string } & Model)[] {
  return Object.entries(MODELS).map(([name, model]) => ({ name, ...model }));
}
