// Finds the lint configs that govern a scan.
import fs from 'node:fs';
import path from 'node:path';

import { addon } from '../addon.js';
import { readText } from '../text.js';
import { UnreadableConfig, loadConfig } from './load.js';
import type { Config } from './types.js';

const MODULE_EXTENSIONS = ['js', 'mjs', 'cjs', 'ts', 'mts', 'cts'];
const NAMES = [
  ...MODULE_EXTENSIONS.map((extension) => `eslint.config.${extension}`),
  '.oxlintrc.json',
  '.oxlintrc.jsonc',
  ...MODULE_EXTENSIONS.map((extension) => `oxlint.config.${extension}`),
];

export const mentionsSinkline = (file: string): boolean => readText(file).includes('sinkline');

/** A linter can name a file whose folder is no folder, or cannot be read. */
function isFile(file: string): boolean {
  try {
    return fs.statSync(file, { throwIfNoEntry: false })?.isFile() === true;
  } catch {
    return false;
  }
}

export const configsIn = (folder: string): string[] => NAMES.map((name) => path.join(folder, name)).filter(isFile);

/** The nearest folder from `start` up that has a config. */
export function configFolder(start: string): string | undefined {
  if (configsIn(start).length > 0) return start;
  return path.dirname(start) === start ? undefined : configFolder(path.dirname(start));
}

const isSetUp = ({ layers }: Config): boolean => layers.some(({ rules, settings }) => Object.keys({ ...rules, ...settings }).length > 0);

/** Of a folder's configs, the one that sets Sinkline up, or else the first. */
async function configOf(folder: string, cwd: string, warn: (message: string) => void): Promise<Config | undefined> {
  const files = configsIn(folder).toSorted((a, b) => Number(mentionsSinkline(b)) - Number(mentionsSinkline(a)));
  let first: Config | undefined;
  for (const file of files) {
    try {
      const config = await loadConfig(file, folder, cwd);
      if (isSetUp(config)) return config;
      first ??= config;
    } catch (error) {
      if (!(error instanceof UnreadableConfig)) throw error;
      if (mentionsSinkline(file)) throw new Error(`${error.message}\nPass --no-config to scan without it.`, { cause: error });
      warn(`${error.message.split('\n')[0]}. It does not mention Sinkline, so the scan goes on without it.`);
    }
  }
  return first;
}

/** The config of the working folder, if there is one, and those in the folders that are scanned. */
export async function findConfigs(cwd: string, paths: string[], warn: (message: string) => void): Promise<Config[]> {
  const nested = addon().configFiles(JSON.stringify({ cwd, paths })).filter((file) => NAMES.includes(path.basename(file)));
  const folders = new Set([configFolder(cwd) ?? [], nested.map((file) => path.dirname(file))].flat());
  const configs: Config[] = [];
  for (const folder of folders) {
    const config = await configOf(folder, cwd, warn);
    if (config) configs.push(config);
  }
  return configs;
}
