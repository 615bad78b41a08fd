import { rules } from '../addon.js';
import { ConfigError, checkSettings, isRecord, optionsSchema } from '../settings.js';
import { suggest } from '../suggest.js';
import type { Settings } from '../types.js';
import type { RuleEntry } from './types.js';

const SEVERITIES = new Map<unknown, RuleEntry['severity']>([
  ['off', null], ['allow', null], [0, null],
  ['warn', 'warning'], [1, 'warning'],
  ['error', 'error'], ['deny', 'error'], [2, 'error'],
]);

/** Sinkline's entries among a config's `rules`, by their names without the prefix. */
export function readRules(written: unknown, prefixes: string[]): Record<string, RuleEntry> {
  const entries: Record<string, RuleEntry> = {};
  for (const [key, value] of Object.entries(isRecord(written) ? written : {})) {
    const prefix = prefixes.find((candidate) => key.startsWith(`${candidate}/`));
    if (prefix === undefined) continue;
    const rule = rules().find(({ name }) => key === `${prefix}/${name}`);
    if (!rule) {
      throw new ConfigError(`there is no rule "${key}". ${suggest(key, rules().map(({ name }) => `${prefix}/${name}`))}`, key);
    }
    const [level, options] = Array.isArray(value) ? (value as unknown[]) : [value];
    const severity = SEVERITIES.get(level);
    if (severity === undefined) {
      throw new ConfigError(`"${key}" cannot be ${JSON.stringify(level)}. ${suggest(String(level), ['off', 'warn', 'error'])}`, key);
    }
    const checked = options === undefined ? null : checkSettings(options, `rules["${key}"][1]`, optionsSchema(rule.name));
    entries[rule.name] = { severity, options: checked };
  }
  return entries;
}

export const readSettings = (written: unknown): Settings =>
  checkSettings(isRecord(written) ? written.sinkline : undefined, 'settings.sinkline');
