import { existsSync } from 'node:fs';
import path from 'node:path';

import { launch } from './host/launch.js';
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

type Sampler = (batch: string) => string;

/** Every string here is JSON. `crates/napi` has the other side. */
interface Binding {
  scan(request: string, rendering: string, launch: string, wake: () => void): Promise<Outcome>;
  serve(sampler: Sampler): void;
  configFiles(request: string): string[];
  lint(buffer: string, launch: string, sampler: Sampler): string;
  inspect(request: string, inspection: string, launch: string, sampler: Sampler): string;
  routes(request: string): string;
  rules(): string;
}

/** The binding, with this Node to run things for it. */
interface Addon {
  scan(request: string, rendering: string): Promise<Outcome>;
  configFiles(request: string): string[];
  lint(buffer: string): string;
  inspect(request: string, inspection: string): string;
  routes(request: string): string;
  rules(): string;
}

let loaded: Addon | undefined;

export function addon(): Addon {
  loaded ??= hosted(load());
  return loaded;
}

const sample: Sampler = (batch) => (require('./host/samples.js') as typeof import('./host/samples.js')).runSamples(batch);

function hosted(binding: Binding): Addon {
  return {
    scan: (request, rendering) => binding.scan(request, rendering, JSON.stringify(launch()), () => binding.serve(sample)),
    configFiles: binding.configFiles,
    lint: (buffer) => binding.lint(buffer, JSON.stringify(launch()), sample),
    inspect: (request, inspection) => binding.inspect(request, inspection, JSON.stringify(launch()), sample),
    routes: binding.routes,
    rules: binding.rules,
  };
}

export const rules = (): RuleInfo[] => JSON.parse(addon().rules()) as RuleInfo[];

export const version = (): string => (require(path.join(PACKAGE_ROOT, 'package.json')) as { version: string }).version;

let loadedFile = '';

export const addonFile = (): string => (addon(), loadedFile);

function load(): Binding {
  const built = path.join(PACKAGE_ROOT, addonFileName());
  try {
    loadedFile = existsSync(built) ? built : require.resolve(`sinkline-${platformName()}`);
    return require(loadedFile) as Binding;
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
