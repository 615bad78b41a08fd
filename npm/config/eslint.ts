// ESLint's flat config.
import path from 'node:path';

import { ConfigError, isRecord } from '../settings.js';
import { readRules, readSettings } from './rules.js';
import type { Config } from './types.js';

/** Rewrites minimatch's groups as braces. A repeated group is taken to occur once. */
export function toGlob(pattern: unknown): string {
  if (typeof pattern !== 'string') {
    throw new ConfigError('the CLI cannot match files with a function. Use a pattern, or --no-config.', 'files');
  }
  if (/.!\(/.test(pattern)) throw new ConfigError(`the CLI cannot match the group !(…) in ${pattern}.`, pattern);
  const group = (_: string, kind: string, options: string): string =>
    `{${options.replaceAll('|', ',')}${'?*'.includes(kind) ? ',' : ''}}`;
  return pattern.replace(/([?*+@])\(([^()]*)\)/g, group);
}

/** `build/**` also matches the folder itself, so that nothing in it can be brought back. */
export const toIgnores = (patterns: unknown[]): string[] =>
  patterns.map(toGlob).flatMap((glob) => (glob.endsWith('/**') ? [glob, glob.slice(0, -2)] : [glob]));

const listOf = (value: unknown): unknown[] => (Array.isArray(value) ? value : [value]);

function prefixesIn(entries: Record<string, unknown>[]): string[] {
  const plugins = entries.flatMap(({ plugins }) => Object.entries(isRecord(plugins) ? plugins : {}));
  const isOurs = (plugin: unknown): boolean => isRecord(plugin) && isRecord(plugin.meta) && plugin.meta.name === 'sinkline';
  return [...new Set(['sinkline', ...plugins.filter(([, plugin]) => isOurs(plugin)).map(([name]) => name)])];
}

export function fromEslint(exported: unknown, folder: string): Config {
  const entries = listOf(exported).flat(Infinity).filter(isRecord);
  const config: Config = { folder, ignores: [], layers: [], prefixes: prefixesIn(entries) };
  for (const entry of entries) {
    const base = typeof entry.basePath === 'string' ? path.resolve(folder, entry.basePath) : folder;
    if (entry.ignores && Object.keys(entry).every((key) => ['ignores', 'name', 'basePath'].includes(key))) {
      config.ignores.push({ base, patterns: toIgnores(listOf(entry.ignores)) });
      continue;
    }
    const rules = readRules(entry.rules, config.prefixes);
    const settings = readSettings(entry.settings);
    const noInlineConfig = isRecord(entry.linterOptions) ? (entry.linterOptions.noInlineConfig as boolean | undefined) : undefined;
    // The patterns of an entry that is about other things need not be understood.
    if (Object.keys({ ...rules, ...settings }).length === 0 && noInlineConfig === undefined) continue;
    config.layers.push({
      base,
      files: entry.files === undefined ? null : listOf(entry.files).map((group) => listOf(group).map(toGlob)),
      ignores: listOf(entry.ignores ?? []).map(toGlob),
      rules,
      settings,
      noInlineConfig: noInlineConfig ?? null,
    });
  }
  return config;
}
