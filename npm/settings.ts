// Checks settings against the schema that the package ships.
import path from 'node:path';

import { PACKAGE_ROOT } from './addon.js';
import { suggest } from './suggest.js';
import type { RuleName, Settings } from './types.js';

export interface Schema {
  description?: string;
  type?: string | string[];
  enum?: string[];
  properties?: Record<string, Schema>;
  items?: Schema;
  anyOf?: { required: string[] }[];
  pattern?: string;
  minimum?: number;
  maximum?: number;
}

const { $schema: _, ...SCHEMA } = require(path.join(PACKAGE_ROOT, 'settings.schema.json')) as Schema & { $schema: string };

/** A rule takes the settings as its options, because oxlint does not pass settings through `extends`. */
export function optionsSchema(rule: RuleName): Schema {
  const all: Schema = { description: 'Report every call without a known target.', type: 'boolean' };
  return rule === 'unresolved-call' ? { ...SCHEMA, properties: { ...SCHEMA.properties, all } } : SCHEMA;
}

/** Names the word that was wrong, so that it can be found in the config's text. */
export class ConfigError extends Error {
  readonly word: string;

  constructor(message: string, word: string) {
    super(message);
    this.word = word;
  }
}

export const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

function typeOf(value: unknown): string {
  if (Array.isArray(value)) return 'array';
  if (Number.isInteger(value)) return 'integer';
  return value === null ? 'null' : typeof value;
}

function check(value: unknown, schema: Schema, where: string, key: string): void {
  const fail = (fault: string, word = key): never => {
    throw new ConfigError(`${where} ${fault}`, word);
  };
  const shown = JSON.stringify(value) ?? typeOf(value);
  const types = [schema.type ?? []].flat();
  if (schema.enum && !schema.enum.includes(value as string)) {
    fail(`cannot be ${shown}. ${suggest(String(value), schema.enum)}`, String(value));
  }
  if (types.length > 0 && !types.includes(typeOf(value))) {
    const hint = types.includes('boolean') && typeof value === 'string' ? ` ${suggestBoolean(value)}` : '';
    fail(`must be ${types.map((type) => `${/^[aio]/.test(type) ? 'an' : 'a'} ${type}`).join(' or ')}, not ${shown}.${hint}`);
  }
  if (typeof value === 'number' && (value < (schema.minimum ?? value) || value > (schema.maximum ?? value))) {
    fail(`must be from ${schema.minimum} to ${schema.maximum}, not ${shown}.`);
  }
  if (typeof value === 'string' && !new RegExp(schema.pattern ?? '').test(value)) {
    fail(`cannot be ${shown}. ${schema.description}`, value);
  }
  if (Array.isArray(value)) value.forEach((item, index) => check(item, schema.items ?? {}, `${where}[${index}]`, key));
  if (!isRecord(value)) return;
  const properties = schema.properties ?? {};
  for (const [name, inner] of Object.entries(value)) {
    if (!Object.hasOwn(properties, name)) fail(`has no key "${name}". ${suggest(name, Object.keys(properties))}`, name);
    if (inner !== undefined) check(inner, properties[name]!, `${where}.${name}`, name);
  }
  const needed = schema.anyOf?.flatMap(({ required }) => required) ?? [];
  if (needed.length > 0 && !needed.some((name) => value[name])) fail(`needs "${needed.join('" or "')}".`);
}

const suggestBoolean = (word: string): string => `Did you mean ${!/^(f|no|off|0)/i.test(word)}?`;

export function checkSettings(value: unknown, where: string, schema: Schema = SCHEMA): Settings {
  check(value ?? {}, schema, where, 'sinkline');
  return (value ?? {}) as Settings;
}

/** Merges as ESLint does: objects key by key, while anything else replaces. */
export function mergeSettings<T extends object>(base: T, over: T): T {
  const merged = new Map<string, unknown>(Object.entries(base));
  for (const [key, value] of Object.entries(over)) {
    const old = merged.get(key);
    if (value !== undefined) merged.set(key, isRecord(old) && isRecord(value) ? mergeSettings(old, value) : value);
  }
  return Object.fromEntries(merged) as T;
}
