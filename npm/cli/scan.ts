import fs from 'node:fs';
import path from 'node:path';

import { type Outcome, addon } from '../addon.js';
import { readBaseline, writeBaseline } from '../baseline.js';
import { cacheFor } from '../cache.js';
import { type Request, createRequest, withBaseline } from '../request.js';
import type { Report } from '../types.js';
import { changedSince, staged } from './git.js';
import { type Flags, settingsOf, shardOf } from './options.js';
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

const run = (request: Request, format: string, style: object): Promise<Outcome> =>
  addon().scan(JSON.stringify(request), JSON.stringify([format, style]));

/** Keeps the entries of an existing baseline for the files that were not scanned. */
async function accept(request: Request, file: string): Promise<number> {
  const folder = path.dirname(path.resolve(file));
  const scanned = request.paths.map((each) => path.resolve(each) + path.sep);
  const isScanned = (name: string): boolean => scanned.some((start) => (path.resolve(folder, name) + path.sep).startsWith(start));
  const earlier = fs.existsSync(file) && fs.statSync(file).size > 0 ? readBaseline(file) : [];
  const { findings } = JSON.parse((await run(request, 'json', {})).output) as Report;
  const found = findings.map((finding) => ({ ...finding, file: path.relative(folder, finding.file).replaceAll(path.sep, '/') }));
  const kept = earlier.filter((old) => !isScanned(old.file) && found.every(({ fingerprint }) => fingerprint !== old.fingerprint));
  fs.mkdirSync(folder, { recursive: true });
  writeBaseline(file, [...kept, ...found]);
  say(`accepted ${found.length} finding${found.length === 1 ? '' : 's'} in ${file}.`);
  return 0;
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

export function requestFor(paths: string[], flags: Flags): Promise<Request> {
  const options = { paths, settings: settingsOf(flags), config: flags['no-config'] ? (false as const) : flags.config };
  return withStdoutDiverted(() => createRequest(options, say));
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
  if (flags['write-baseline'] !== undefined) return accept(request, flags['write-baseline']);

  const style = flags.output === undefined ? { color: wantsColor(), width: process.stdout.columns } : {};
  const outcome = await run(withBaseline(request), flags.format, style);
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
