// From a user's options to the request that the addon runs.
import fs from 'node:fs';
import path from 'node:path';

import { type Accepted, acceptedIn } from './baseline.js';
import type { Cache } from './cache.js';
import { findConfigs } from './config/find.js';
import { loadConfig } from './config/load.js';
import type { Config, RuleEntry } from './config/types.js';
import { checkSettings } from './settings.js';
import { type Target, resolveTargets } from './targets.js';
import type { ScanOptions, Settings } from './types.js';

/** `crates/driver/src/scan.rs` explains the fields. */
export interface Request {
  cwd: string;
  paths: string[];
  targets?: Target[];
  configs: Config[];
  settings: Settings;
  rules?: Record<string, RuleEntry>;
  ignores?: Config['ignores'];
  baseline?: Accepted[];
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
  const chosen = resolveTargets(options.paths?.length ? options.paths : ['.'], cwd);
  const request = { cwd, ...chosen, settings: checkSettings(options.settings, 'settings') };
  if (options.config === false) return { ...request, configs: [] };
  if (options.config === undefined) return { ...request, configs: await findConfigs(cwd, chosen.paths, warn) };
  const file = path.resolve(cwd, options.config);
  if (!fs.existsSync(file)) throw new Error(`the config ${options.config} does not exist.`);
  return { ...request, configs: [{ ...(await loadConfig(fs.realpathSync(file), cwd, cwd)), isChosen: true }] };
}

function baselineFiles({ cwd, settings, rules = {}, configs }: Request): string[] {
  const chosen = settings.baseline ?? Object.values(rules).findLast(({ options }) => options?.baseline)?.options?.baseline;
  if (chosen !== undefined) return [path.resolve(cwd, chosen)];
  const named = configs.flatMap(({ folder, layers }) => {
    const written = layers.flatMap((layer) => [layer.settings, ...Object.values(layer.rules).map(({ options }) => options)]);
    return written.flatMap((each) => (each?.baseline === undefined ? [] : [path.resolve(folder, each.baseline)]));
  });
  return [...new Set(named)];
}

export function withBaseline(request: Request): Request {
  return { ...request, baseline: baselineFiles(request).flatMap((file) => acceptedIn(file, request.cwd)) };
}
