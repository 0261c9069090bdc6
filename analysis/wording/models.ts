import type { ModelUsed } from '../../protocol/result/result.ts';

export function checkText({ checkedAgainst }: Pick<ModelUsed, 'checkedAgainst'>): string {
  return checkedAgainst === null
    ? 'not shown to match any real VM'
    : `checked against ${checkedAgainst}`;
}

export function withDistance(sentences: string, distance: string | null): string {
  return distance === null ? sentences : `${sentences} Distance: ${distance}.`;
}

export function modelText(model: ModelUsed): string {
  return `${model.name}: ${checkText(model)}. ${model.note}`;
}

export function modelsTitle(models: ModelUsed[]): string {
  return models.length === 1 ? 'Model' : 'Models';
}
