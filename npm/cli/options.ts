import { parseArgs } from 'node:util';

import { checkSettings, mergeSettings } from '../settings.js';
import { suggest } from '../suggest.js';
import type { Settings } from '../types.js';

export const HELP = `Usage: sinkline [options] [paths or quoted globs]
       sinkline init
       sinkline explain [rule]
       sinkline merge [reports]
       sinkline inspect [file:line:column | --call-graph | --routes] [paths]

Follows untrusted data through a JavaScript or TypeScript project and reports where it can do harm.
Without paths, it scans the current folder. With paths, it reports the findings that pass through them.

What to scan
      --staged               What is staged in git, for a pre-commit hook
      --changed <ref>        What has changed since the branch left <ref>
      --ignore-pattern <glob>  Leave out these files, as ESLint does. It can be repeated
      --shard <i/n>          The i-th of n parts of a monorepo. \`sinkline merge\` joins their json reports

Effort
      --mode <name>          fast, default or deep
      --threads <n>          Use this many threads, and not one for each core
      --no-cache             Read and write no cache

Config
  -c, --config <file>        Use this ESLint or oxlint config
      --no-config            Use no config. A JavaScript config is code, so pass this for a checkout you do not trust
      --no-inline-config     Ignore eslint-disable and oxlint-disable comments
      --rule <rule: level>   Override a rule, as in --rule 'sinkline/xss: off'
      --set <key=value>      Override one setting, as in --set sourceClasses.local=true
      --baseline <file>      Leave out the findings in this baseline
      --write-baseline <file>  Accept the current findings by writing them to a baseline

Output
  -f, --format <name>        pretty (default), html, json, sarif, github or gitlab; dot for a call graph
  -o, --output <file>        Write the report to a file
      --audit                Add the findings that are only possible, as warnings
  -q, --quiet                Report errors only
      --max-warnings <n>     Fail if there are more warnings than this
      --fail-on-incomplete   Fail if anything was unreadable or left undecided
      --exit-zero            Do not fail, whatever is found
      --timing               Add times and cache hits to the stats of the json format
  -h, --help                 Show this text
  -v, --version              Show the version

Exit status: 0 clean, 1 errors found, 2 the scan could not run. NO_COLOR turns colours off.
`;

const FORMATS = ['pretty', 'html', 'json', 'sarif', 'github', 'gitlab', 'dot'];

const OPTIONS = {
  staged: { type: 'boolean' },
  changed: { type: 'string' },
  shard: { type: 'string' },
  mode: { type: 'string' },
  threads: { type: 'string' },
  config: { type: 'string', short: 'c' },
  'no-config': { type: 'boolean' },
  'no-inline-config': { type: 'boolean' },
  rule: { type: 'string', multiple: true },
  'ignore-pattern': { type: 'string', multiple: true },
  set: { type: 'string', multiple: true },
  baseline: { type: 'string' },
  'write-baseline': { type: 'string' },
  'no-cache': { type: 'boolean' },
  format: { type: 'string', short: 'f', default: 'pretty' },
  output: { type: 'string', short: 'o' },
  audit: { type: 'boolean' },
  quiet: { type: 'boolean', short: 'q' },
  'max-warnings': { type: 'string' },
  'fail-on-incomplete': { type: 'boolean' },
  'exit-zero': { type: 'boolean' },
  timing: { type: 'boolean' },
  'call-graph': { type: 'boolean' },
  routes: { type: 'boolean' },
  help: { type: 'boolean', short: 'h' },
  version: { type: 'boolean', short: 'v' },
} as const;

const CONFLICTS = [
  ['staged', 'changed'],
  ['config', 'no-config'],
  ['call-graph', 'routes'],
  ['write-baseline', 'staged'],
  ['write-baseline', 'changed'],
  ['write-baseline', 'shard'],
] as const;

type Parsed = ReturnType<typeof parseArgs<{ options: typeof OPTIONS; allowPositionals: true }>>;
export type Flags = Parsed['values'];

export function parseCommandLine(args: string[]): Parsed {
  for (const token of parseArgs({ args, options: OPTIONS, strict: false, tokens: true }).tokens) {
    if (token.kind === 'option' && !Object.hasOwn(OPTIONS, token.name)) {
      throw new Error(`there is no option ${token.rawName}. ${suggest(token.rawName, Object.keys(OPTIONS).map((name) => `--${name}`))}`);
    }
  }
  const parsed = parseArgs({ args, options: OPTIONS, allowPositionals: true });
  const flags = parsed.values;
  if (!FORMATS.includes(flags.format)) throw new Error(`there is no format "${flags.format}". ${suggest(flags.format, FORMATS)}`);
  if (!/^(\d+|-1)$/.test(flags['max-warnings'] ?? '0')) {
    throw new Error(`--max-warnings must be a whole number, not "${flags['max-warnings']}".`);
  }
  if (!/^[1-9]\d{0,2}$/.test(flags.threads ?? '1')) throw new Error(`--threads must be a whole number from 1 to 999, not "${flags.threads}".`);
  if (args[0] !== 'inspect' && (flags['call-graph'] || flags.format === 'dot')) {
    throw new Error('--call-graph and the format dot belong to `sinkline inspect`.');
  }
  if (args[0] !== 'inspect' && flags.routes) throw new Error('--routes belongs to `sinkline inspect`.');
  for (const [a, b] of CONFLICTS) {
    if (flags[a] !== undefined && flags[b] !== undefined) throw new Error(`--${a} and --${b} cannot be used together.`);
  }
  return parsed;
}

/** A value is JSON, or else a string. */
function parseAssignment(assignment: string): Settings {
  const [, key, text] = /^([^=]+)=(.*)$/s.exec(assignment) ?? [];
  if (key === undefined || text === undefined) throw new Error(`--set needs key=value, not "${assignment}".`);
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch {
    value = text;
  }
  return checkSettings(key.split('.').reduceRight((inner, name) => ({ [name]: inner }), value), '--set: settings');
}

export function settingsOf(flags: Flags): Settings {
  const base = checkSettings({ baseline: flags.baseline, mode: flags.mode, audit: flags.audit }, 'settings');
  return (flags.set ?? []).map(parseAssignment).reduce(mergeSettings, base);
}

export function shardOf({ shard }: Flags): { index: number; count: number } | undefined {
  if (shard === undefined) return undefined;
  const [index = 0, count = 0] = /^(\d{1,6})\/(\d{1,6})$/.exec(shard)?.slice(1).map(Number) ?? [];
  if (index < 1 || index > count) throw new Error(`--shard must be i/n with i from 1 to n, as in 2/4, not "${shard}".`);
  return { index, count };
}
