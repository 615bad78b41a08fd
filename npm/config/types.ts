// One form for the configs of both linters. `crates/driver/src/config.rs` applies it to each file.
import type { Settings } from '../types.js';

export interface RuleEntry {
  /** `null` is off. */
  severity: 'error' | 'warning' | null;
  options: Settings | null;
}

export interface Layer {
  /** The folder that the patterns start from. */
  base: string;
  /** A file has to match every pattern of some group. `null` is every file. */
  files: string[][] | null;
  ignores: string[];
  rules: Record<string, RuleEntry>;
  settings: Settings;
  noInlineConfig: boolean | null;
}

export interface Config {
  folder: string;
  ignores: { base: string; patterns: string[] }[];
  layers: Layer[];
  /** What the config calls the plugin. */
  prefixes: string[];
  /** Whether the user named it, so that it governs every file. */
  isChosen?: boolean;
}
