import type { VNode } from 'preact';
import { modelsTitle, modelText } from '../../analysis/wording/models.ts';
import type { ModelUsed } from '../../protocol/result/result.ts';
import { Message } from '../ui/states.tsx';

/** A verdict says that the machine kept to the model. This says how like a real host that is. */
export function ModelsNotice({ models = [] }: { models?: ModelUsed[] }): VNode {
  return <Message tone="info" title={modelsTitle(models)} text={models.map(modelText)} />;
}
