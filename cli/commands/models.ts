import { checkText, withDistance } from '../../analysis/wording/models.ts';
import type { ListedModel } from '../../protocol/api.ts';
import { listModels } from '../../protocol/spec/models/table.ts';
import { print, styled, toJson, wrapped } from '../output/terminal.ts';

function settingsText(settings: object): string {
  return JSON.stringify(settings).slice(1, -1).replaceAll('"', '').replace(/[:,]/g, '$& ');
}

function describeModel(model: ListedModel): string {
  const { name, standsFor, note, distance, settings, source } = model;
  const details = [
    `${standsFor}. ${note}`,
    withDistance(`It is ${checkText(model)}.`, distance),
  ].map((line) => wrapped(line, 2));
  const origins = [`Sets ${settingsText(settings)}`, `Source: ${source}`].map((line) =>
    styled('dim', wrapped(line, 2)),
  );
  return [styled('bold', name), ...details, ...origins].join('\n  ');
}

export async function models({ json }: { json?: boolean }): Promise<void> {
  const all = listModels();
  print(json ? toJson({ models: all }) : all.map(describeModel).join('\n\n'));
}
