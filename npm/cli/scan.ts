import fs from 'node:fs';
import path from 'node:path';

import { type Outcome, addon } from '../addon.js';
import { cacheFor } from '../cache.js';
import { toIgnores } from '../config/eslint.js';
import { scanInDetail } from '../detailed.js';
import { type Request, createRequest, withBaseline } from '../request.js';
import { accept } from './accept.js';
import { changedSince, staged } from './git.js';
import { type Flags, settingsOf, shardOf } from './options.js';
import { parseRuleFlags } from './rule-flag.js';
import { say } from './terminal.js';

/** A config can print, and standard output is for the report alone. */
async function withStdoutDiverted<T>(work: () => Promise<T>): Promise<T> {
  const { write } = process.stdout;
  process.stdout.write = process.stderr.write.bind(process.stderr);
  try {
    return await work();
  } finally {
    process.stdout.write = write;
  }
}

function wantsColor(): boolean {
  const { NO_COLOR, FORCE_COLOR, TERM } = process.env;
  if (NO_COLOR) return false;
  return FORCE_COLOR === undefined ? process.stdout.isTTY === true && TERM !== 'dumb' : FORCE_COLOR !== '0';
}

/** The code of a format is loaded only when it is asked for. */
async function run(request: Request, { format, output }: Flags): Promise<Outcome> {
  if (format === 'html') {
    const { detailed, ...outcome } = await scanInDetail(request);
    const { renderPage } = await import('../html/page.js');
    return { ...outcome, output: renderPage(detailed, outcome.notes, path.basename(request.cwd)) };
  }
  const style = output === undefined ? { color: wantsColor(), width: process.stdout.columns } : {};
  const outcome = await addon().scan(JSON.stringify(request), JSON.stringify([format, style]));
  return format === 'sarif' ? { ...outcome, output: (await import('../sarif.js')).fitSarif(outcome.output, say) } : outcome;
}

function hasFailed({ errors, warnings, incomplete }: Outcome, flags: Flags): boolean {
  const limit = Number(flags['max-warnings'] ?? -1);
  const reasons = [
    ...(limit >= 0 && warnings > limit ? [`too many warnings: ${warnings}, and --max-warnings is ${limit}.`] : []),
    ...(flags['fail-on-incomplete'] && incomplete > 0 ? [`not everything was fully analysed, and --fail-on-incomplete is set.`] : []),
  ];
  reasons.forEach(say);
  return errors > 0 || reasons.length > 0;
}

export async function requestFor(paths: string[], flags: Flags): Promise<Request> {
  const options = { paths, settings: settingsOf(flags), config: flags['no-config'] ? (false as const) : flags.config };
  const [rules, patterns] = [parseRuleFlags(flags.rule ?? []), toIgnores(flags['ignore-pattern'] ?? [])];
  const request = await withStdoutDiverted(() => createRequest(options, say));
  return { ...request, rules, ignores: patterns.length === 0 ? [] : [{ base: request.cwd, patterns }] };
}

/** Returns the exit status. */
export async function scan(paths: string[], flags: Flags): Promise<number> {
  const base = await requestFor(paths, flags);
  const request: Request = {
    ...base,
    ...(flags.staged ? staged(base.cwd) : {}),
    ...(flags.changed === undefined ? {} : changedSince(base.cwd, flags.changed)),
    noInlineConfig: flags['no-inline-config'],
    quiet: flags.quiet,
    timing: flags.timing,
    cache: flags['no-cache'] ? undefined : cacheFor(base.cwd),
    shard: shardOf(flags),
    progress: !flags.quiet,
  };
  if (flags['write-baseline'] !== undefined) return accept(request, flags['write-baseline']).then(() => 0);

  const outcome = await run(withBaseline(request), flags);
  // Whoever reads the log sees the notes, unless the report in it has them already.
  if (flags.output !== undefined || !['pretty', 'json'].includes(flags.format)) outcome.notes.forEach(say);
  return deliver(outcome, flags);
}

/** Writes the report out. Returns the exit status. */
export function deliver(outcome: Outcome, flags: Flags): number {
  if (flags.output === undefined) {
    process.stdout.write(outcome.output);
  } else {
    fs.mkdirSync(path.dirname(flags.output), { recursive: true });
    fs.writeFileSync(flags.output, outcome.output);
  }
  return hasFailed(outcome, flags) && !flags['exit-zero'] ? 1 : 0;
}
