import { existsSync } from 'node:fs';
import path from 'node:path';

import { addonFileName, platformName } from './platform.js';
import type { RuleName } from './types.js';

export const PACKAGE_ROOT = path.join(__dirname, '..');

export interface Outcome {
  output: string;
  errors: number;
  warnings: number;
  incomplete: number;
}

export interface RuleInfo {
  name: RuleName;
  summary: string;
  severity: 'error' | 'warning';
}

/** Every string here is JSON. `crates/napi` has the other side. */
interface Addon {
  scan(request: string, rendering: string): Promise<Outcome>;
  configFiles(request: string): string[];
  lint(buffer: string): string;
  inspect(request: string, inspection: string): string;
  rules(): string;
}

let loaded: Addon | undefined;

export function addon(): Addon {
  loaded ??= load();
  return loaded;
}

export const rules = (): RuleInfo[] => JSON.parse(addon().rules()) as RuleInfo[];

export const version = (): string => (require(path.join(PACKAGE_ROOT, 'package.json')) as { version: string }).version;

function load(): Addon {
  const built = path.join(PACKAGE_ROOT, addonFileName());
  try {
    return require(existsSync(built) ? built : `sinkline-${platformName()}`) as Addon;
  } catch (cause) {
    const { code, message } = cause as NodeJS.ErrnoException;
    const fault = code === 'MODULE_NOT_FOUND' ? 'is missing' : `could not be loaded (${message})`;
    throw new Error(
      `Sinkline's binary for ${platformName()} ${fault}. Install Rust 1.95 or later and install Sinkline from ` +
        'its git URL, with install scripts allowed. In a clone, run `npm run build`. A tarball from `npm pack` ' +
        'works only on the platform that it was packed on.',
      { cause },
    );
  }
}
