// oxlint's config, as JSON or as a module.
import path from 'node:path';

import { ConfigError, isRecord } from '../settings.js';
import { readJsonc } from '../text.js';
import { readRules, readSettings } from './rules.js';
import type { Config, Layer } from './types.js';

type Written = Record<string, unknown>;

const listOf = (value: unknown): unknown[] => (Array.isArray(value) ? value : []);
const stringsOf = (value: unknown): string[] => listOf(value).filter((item) => typeof item === 'string');

/** A pattern without a folder in it matches at any depth, as in `.gitignore`. */
function anchored(pattern: string): string {
  const [, negation = '', rest = ''] = /^(!?)(.*)$/s.exec(pattern) ?? [];
  return negation + (/\/./.test(rest) ? rest.replace(/^\//, '') : `**/${rest}`);
}

/** The config and all that it extends, the last to apply last. */
function lineage(written: Written, folder: string, trail: string[]): Written[] {
  const parents = listOf(written.extends).flatMap((parent) => {
    if (typeof parent !== 'string') return isRecord(parent) ? lineage(parent, folder, trail) : [];
    const file = path.resolve(folder, parent);
    if (trail.includes(file)) throw new ConfigError(`${parent} extends itself.`, parent);
    const content = readJsonc(file, parent);
    return isRecord(content) ? lineage(content, path.dirname(file), [...trail, file]) : [];
  });
  return [...parents, written];
}

function prefixesIn(parts: Written[]): string[] {
  const renamed = parts.flatMap(({ jsPlugins }) => listOf(jsPlugins)).filter(isRecord);
  const ours = renamed.filter(({ specifier }) => /(^|\/)sinkline(\/|$)/.test(String(specifier)));
  return ['sinkline', ...ours.map(({ name }) => String(name))];
}

export function fromOxlint(written: Written, folder: string): Config {
  const configs = lineage(written, folder, []);
  const overrides = configs.flatMap((config) => listOf(config.overrides)).filter(isRecord);
  const prefixes = prefixesIn([...configs, ...overrides]);
  const layer = (part: Written, files: Layer['files']): Layer => ({
    base: folder,
    files,
    ignores: stringsOf(part.excludeFiles).map(anchored),
    rules: readRules(part.rules, prefixes),
    // oxlint passes on only the settings at the top of the file itself.
    settings: part === written ? readSettings(part.settings) : {},
    noInlineConfig: null,
  });
  return {
    folder,
    ignores: [{ base: folder, patterns: stringsOf(written.ignorePatterns).map(anchored) }],
    layers: [
      ...configs.map((config) => layer(config, null)),
      ...overrides.map((override) => layer(override, stringsOf(override.files).map((glob) => [anchored(glob)]))),
    ],
    prefixes,
  };
}
