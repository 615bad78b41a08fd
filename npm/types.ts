// The types that users see.

export type TaintRuleName =
  | 'prototype-pollution'
  | 'command-injection'
  | 'code-injection'
  | 'path-traversal'
  | 'sql-injection'
  | 'nosql-injection'
  | 'xss'
  | 'ssrf'
  | 'open-redirect'
  | 'regex-injection'
  | 'unsafe-dynamic-call'
  | 'tainted-sink';
export type RuleName = TaintRuleName | 'unresolved-call';
export type SourceClass = 'remote' | 'api' | 'stored' | 'page' | 'response' | 'local';
export type SinkKind =
  | 'custom'
  | 'command'
  | 'code'
  | 'path'
  | 'sql'
  | 'nosql'
  | 'xss'
  | 'ssrf'
  | 'redirect'
  | 'regex'
  | 'dispatch';

type StringPreset = 'default' | 'tajs' | 'safe' | 'jsai' | 'hy' | 'hy*' | 'all';
type StringDomain =
  | 'constant'
  | `set:${number}`
  | 'inclusion'
  | 'affixes'
  | 'length'
  | 'hash'
  | 'unsigned'
  | 'number'
  | 'special'
  | 'excluded'
  | 'class'
  | 'reduced';

/** A value, by where it comes from. */
export interface Target {
  /** A package, or a file of the project as a relative path. Without it, `member` starts at a global. */
  module?: string;
  /** A path of property names, with `()` for the result of a call, such as `connect().query`. */
  member?: string;
}

/** `settings.sinkline`. `settings.schema.json` says the same. */
export interface Settings {
  /** Which input is untrusted: for every rule, for none, or for the rules listed. */
  sourceClasses?: Partial<Record<SourceClass, boolean | TaintRuleName[]>>;
  /** How much time to trade for precision. Unless `budget` is given, `fast` has a third of the default one and `deep` five times as much. */
  mode?: 'fast' | 'default' | 'deep';
  /** What is interpreted: the survey's candidates with `auto`, the default, and everything with `none`. The others confine the candidates further. */
  contour?: 'none' | 'propagation' | 'field' | 'trace' | 'auto';
  /** For the contour `trace`: the folder that `NODE_V8_COVERAGE` named in a test run. */
  coverage?: string;
  /** The steps that one entry point may take at full precision. A candidate of the survey starts with a thirty-second, and the replay of an alarm gets from a half to twice as many. */
  budget?: number;
  /** The string domains: a preset, or the domains to combine. */
  strings?: StringPreset | StringDomain[];
  /** Whether a backward analysis keeps keys and values together, and checks alarms. */
  refinement?: boolean;
  /** Whether pure built-in functions are run in Node to find their results. */
  sampling?: boolean;
  /** Whether long stretches of code on known values are run in a sandbox. */
  shortcuts?: boolean;
  /** Whether the findings that have no witness are reported too, as warnings. */
  audit?: boolean;
  /** Whether tests are analysed, each as a program of its own. */
  tests?: boolean;
  /** Globs, relative to the config's folder, that override the guess at each file's role. */
  roles?: Partial<Record<'product' | 'test' | 'copied', string[]>>;
  /** A baseline file. Its findings are not reported. */
  baseline?: string;
  sources?: (Target & { class?: SourceClass; parameter?: number })[];
  sinks?: (Target & { argument?: number; kind?: SinkKind })[];
  sanitizers?: (Target & { kinds?: (SinkKind | 'pollution')[] })[];
}

/** Lines and columns start at 1, and columns count UTF-16 units. */
export interface Place {
  /** Relative to the working folder, with `/`. */
  file: string;
  line: number;
  column: number;
}

export interface Finding extends Place {
  rule: RuleName;
  severity: 'error' | 'warning';
  message: string;
  fingerprint: string;
  endLine: number;
  endColumn: number;
  /** `witnessed` if one path shows the flaw, with every step interpreted. Only an audit reports `possible` ones. */
  confidence: 'witnessed' | 'possible';
  trace: (Place & { note: string })[];
  /** The further witnessed ways to the same sink, up to 20. */
  otherTraces: Finding['trace'][];
}

export interface Report {
  version: 1;
  findings: Finding[];
  /** Unreadable files, failures, and the entry points that met input and were abandoned or left unsettled. */
  incomplete: { file: string; line: number; reason: string }[];
  /** What the scan could not see of the project as a whole, such as packages that are not installed. */
  notes?: string[];
  /** Counters for the curious. Their names can change. */
  stats: Record<string, number>;
}

export interface ScanOptions {
  /** The default is the process's working folder. */
  cwd?: string;
  /** Files, folders and globs. The default is all of `cwd`. */
  paths?: string[];
  /** A lint config to use, or `false` for none. The default is to look for one, as the CLI does. */
  config?: string | false;
  /** These override the config's. */
  settings?: Settings;
  /** Whether to read and write the cache, as the CLI does. The default is not to. */
  cache?: boolean;
}
