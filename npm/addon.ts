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
  /** What the terminal format says about the scan as a whole. */
  notes: string[];
}

export interface RuleInfo {
  name: RuleName;
  summary: string;
  help: string;
  cwe: number;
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
  outlineConfig(name: string, text: string): string;
  rules(): string;
}

/** The binding, with this Node to run things for it. */
interface Addon {
  scan(request: string, rendering: string): Promise<Outcome>;
  configFiles(request: string): string[];
  lint(buffer: string): string;
  inspect(request: string, inspection: string): string;
  routes(request: string): string;
  outlineConfig(name: string, text: string): string;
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
    outlineConfig: binding.outlineConfig,
    rules: binding.rules,
  };
}

export const rules = (): RuleInfo[] => JSON.parse(addon().rules()) as RuleInfo[];

export const version = (): string => (require(path.join(PACKAGE_ROOT, 'package.json')) as { version: string }).version;

let loadedFile = '';

export const addonFile = (): string => (addon(), loadedFile);

/** Only from this package's own folder: any package of another name could be a stranger's. */
function load(): Binding {
  loadedFile = path.join(PACKAGE_ROOT, addonFileName());
  try {
    return require(loadedFile) as Binding;
  } catch (cause) {
    const fault = existsSync(loadedFile) ? `could not be loaded (${(cause as Error).message})` : 'is missing';
    throw new Error(
      `Sinkline's binary for ${platformName()} ${fault}. Install Rust 1.95 or later and install Sinkline from ` +
        "its git URL, with install scripts allowed, or install a release's tarball for this platform. In a clone, " +
        'run `npm run build`.',
      { cause },
    );
  }
}
