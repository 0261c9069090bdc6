export interface Schema {
  $ref?: string;
  type?: string | string[];
  const?: unknown;
  enum?: unknown[];
  default?: unknown;
  required?: string[];
  properties?: Record<string, Schema>;
  additionalProperties?: Schema | boolean;
  items?: Schema | boolean;
  prefixItems?: Schema[];
  anyOf?: Schema[];
  oneOf?: Schema[];
  allOf?: Schema[];
  [keyword: string]: unknown;
}

const LOWER_BOUNDS = ['minimum', 'exclusiveMinimum', 'minLength', 'minItems'];
const UPPER_BOUNDS = ['maximum', 'exclusiveMaximum', 'maxLength', 'maxItems'];

/** Names a union's member by its tag, such as `(kind=olio)`, so that their order is free. */
function tagOf({ properties = {} }: Schema) {
  const tag = Object.entries(properties).find(([, field]) => field.const !== undefined);
  return tag ? `(${tag[0]}=${tag[1].const})` : '';
}

/** Every part of a schema by its field's path, wherever `$ref` keeps it. */
function* partsOf(
  schema: Schema,
  document: Schema,
  path: string,
  followed: string[] = [],
): Generator<[string, Schema]> {
  const { $ref, ...own } = schema;
  if ($ref) {
    if (followed.includes($ref)) return;
    const keys = $ref.split('/').slice(1);
    const target = keys.reduce((parent, key) => parent[key] as Schema, document);
    return yield* partsOf({ ...target, ...own }, document, path, [...followed, $ref]);
  }
  const here = path + tagOf(schema);
  yield [here, schema];
  const { properties = {}, anyOf = [], oneOf = [], allOf = [], prefixItems = [] } = schema;
  const children = [
    ...[...anyOf, ...oneOf, ...allOf].map((member) => ['', member] as const),
    ...Object.entries({ ...properties, ...prefixItems }).map(
      ([key, field]) => [`.${key}`, field] as const,
    ),
    ['.*', schema.additionalProperties] as const,
    ['.*', schema.items] as const,
  ];
  for (const [step, child] of children) {
    if (typeof child === 'object') yield* partsOf(child as Schema, document, here + step, followed);
  }
}

/** A program may leave out what was optional in its input, and count on what its output had. */
export function* schemaFacts(schema: Schema, side: 'input' | 'output', document = schema) {
  for (const [path, part] of partsOf(schema, document, '$')) {
    for (const type of [part.type ?? []].flat()) yield `${path} may be of type ${type}`;
    for (const choice of part.enum ?? (part.const === undefined ? [] : [part.const])) {
      yield `${path} may be ${JSON.stringify(choice)}`;
    }
    if (side === 'input' && part.default !== undefined) {
      yield `${path} defaults to ${JSON.stringify(part.default)}`;
    }
    for (const [name, field] of Object.entries(part.properties ?? {})) {
      yield `${path}.${name} exists`;
      const isRequired = part.required?.includes(name);
      if (side === 'output' && isRequired) yield `${path}.${name} is always there`;
      if (side === 'input' && !isRequired) {
        yield `${path}.${name} is optional, ${field.default === undefined ? 'and unset' : 'and set'}`;
      }
    }
  }
}

/** The bounds that now refuse a value which the release took. */
export function narrowedBounds(now: Schema, released: Schema) {
  const before = [...partsOf(released, released, '$')];
  return [...partsOf(now, now, '$')].flatMap(([path, part]) => {
    const old = before.find(([oldPath, { type }]) => oldPath === path && type === part.type)?.[1];
    if (!old) return [];
    return [
      ...LOWER_BOUNDS.filter((key) => Number(part[key]) > Number(old[key] ?? -Infinity)),
      ...UPPER_BOUNDS.filter((key) => Number(part[key]) < Number(old[key] ?? Infinity)),
    ].map((key) => `${path}: ${key} was ${old[key]}, and is ${part[key]}`);
  });
}
