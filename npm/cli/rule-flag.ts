// `--rule`, in the loose notation that ESLint takes: `a: off, b: [warn, {audit: true}]`, or JSON.
import { readRules } from '../config/rules.js';
import type { RuleEntry } from '../config/types.js';
import { isRecord } from '../settings.js';

const TOKEN = /"(?:[^"\\]|\\.)*"|'([^']*)'|[^\s"':,[\]{}]+/g;

function parse(written: string): Record<string, unknown> {
  const quote = (token: string, inner?: string): string => (/^(".*|\d+|true|false|null)$/s.test(token) ? token : JSON.stringify(inner ?? token));
  const json = written.trim().replace(TOKEN, quote);
  try {
    const value: unknown = JSON.parse(json.startsWith('{') ? json : `{${json}}`);
    if (isRecord(value)) return value;
  } catch {
    // JSON's message would quote text that the user did not write.
  }
  throw new Error(`--rule needs a rule and its severity, as in --rule 'sinkline/xss: off', not "${written}".`);
}

/** A later flag keeps the options of an earlier one, unless it has its own. */
export function parseRuleFlags(flags: string[]): Record<string, RuleEntry> {
  const entries: Record<string, RuleEntry> = {};
  for (const [key, value] of flags.flatMap((flag) => Object.entries(parse(flag)))) {
    const rules = readRules({ [key.startsWith('sinkline/') ? key : `sinkline/${key}`]: value }, ['sinkline']);
    for (const [name, { severity, options }] of Object.entries(rules)) entries[name] = { severity, options: options ?? entries[name]?.options ?? null };
  }
  return entries;
}
