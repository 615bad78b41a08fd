// From a user's options to the request that the addon runs.
import fs from 'node:fs';
import path from 'node:path';

import { readBaseline } from './baseline.js';
import type { Cache } from './cache.js';
import { findConfigs } from './config/find.js';
import { loadConfig } from './config/load.js';
import type { Config } from './config/types.js';
import { checkSettings } from './settings.js';
import type { ScanOptions, Settings } from './types.js';

/** `crates/driver/src/scan.rs` explains the fields. */
export interface Request {
  cwd: string;
  paths: string[];
  configs: Config[];
  settings: Settings;
  baseline?: string[];
  changed?: string[];
  overlay?: Record<string, string | null>;
  noInlineConfig?: boolean;
  quiet?: boolean;
  timing?: boolean;
  cache?: Cache;
  shard?: { index: number; count: number };
  progress?: boolean;
}

export async function createRequest(options: ScanOptions, warn: (message: string) => void): Promise<Request> {
  const cwd = fs.realpathSync(options.cwd ?? '.');
  const paths = options.paths?.length ? options.paths : ['.'];
  const settings = checkSettings(options.settings, 'settings');
  if (options.config === false) return { cwd, paths, settings, configs: [] };
  if (options.config === undefined) return { cwd, paths, settings, configs: await findConfigs(cwd, paths, warn) };
  const file = path.resolve(cwd, options.config);
  if (!fs.existsSync(file)) throw new Error(`the config ${options.config} does not exist.`);
  return { cwd, paths, settings, configs: [{ ...(await loadConfig(fs.realpathSync(file), cwd, cwd)), isChosen: true }] };
}

export function baselineFiles({ cwd, settings, configs }: Request): string[] {
  if (settings.baseline !== undefined) return [path.resolve(cwd, settings.baseline)];
  const named = configs.flatMap(({ folder, layers }) => {
    const written = layers.flatMap((layer) => [layer.settings, ...Object.values(layer.rules).map(({ options }) => options)]);
    return written.flatMap((each) => (each?.baseline === undefined ? [] : [path.resolve(folder, each.baseline)]));
  });
  return [...new Set(named)];
}

export function withBaseline(request: Request): Request {
  return { ...request, baseline: baselineFiles(request).flatMap(readBaseline).map(({ fingerprint }) => fingerprint) };
}
