// `sinkline merge`: joins the JSON reports of shards into the one that an unsharded scan gives.
import type { Outcome } from '../addon.js';
import { readText, toJson } from '../text.js';
import type { Report } from '../types.js';

/** A report of one shard says which. */
type Part = Report & { shard?: { index: number; count: number } };

function read(file: string): Required<Part> {
  let part: Part | null;
  try {
    part = JSON.parse(readText(file)) as Part | null;
  } catch (cause) {
    throw new Error(`${file} cannot be read as JSON: ${(cause as Error).message}`, { cause });
  }
  if (part?.shard === undefined || !Array.isArray(part.findings)) throw new Error(`${file} is not the report of a scan with --shard and --format json.`);
  return part as Required<Part>;
}

/** The order of the addon, which compares text by its bytes. */
function byKeys<T>(keys: (item: T) => (string | number)[]): (a: T, b: T) => number {
  const compare = (x: string | number, y: string | number): number => (typeof x === 'number' ? x - Number(y) : Buffer.compare(Buffer.from(x), Buffer.from(String(y))));
  return (a, b) => keys(a).reduce<number>((order, key, place) => order || compare(key, keys(b)[place]!), 0);
}

function merged(files: string[]): Report {
  const parts = files.map(read);
  const count = parts[0]?.shard.count;
  if (count === undefined) throw new Error('merge needs the reports of the shards, as in `sinkline merge shard-*.json`.');
  const given = parts.map(({ shard }) => `${shard.index}/${shard.count}`);
  if (parts.length !== count || new Set(given).size !== count || parts.some(({ shard }) => shard.count !== count)) {
    throw new Error(`merge needs each of ${count} shards once, but was given ${given.join(', ')}.`);
  }
  const stats: Record<string, number> = {};
  for (const [name, figure] of parts.flatMap((part) => Object.entries(part.stats))) stats[name] = (stats[name] ?? 0) + figure;
  stats.refinementSuccessPercent = Math.floor((100 * stats.refinementSuccesses!) / (stats.refinementQueries || 1));
  const incomplete = new Map(parts.flatMap((part) => part.incomplete).map((item) => [JSON.stringify(item), item]));
  const notes = [...new Set(parts.flatMap((part) => part.notes ?? []))].toSorted(byKeys((note) => [note]));
  return {
    version: 1,
    findings: parts.flatMap((part) => part.findings).toSorted(byKeys(({ file, line, column, rule }) => [file, line, column, rule])),
    incomplete: [...incomplete.values()].toSorted(byKeys(({ file, line, reason }) => [file, line, reason])),
    ...(notes.length > 0 && { notes }),
    stats,
  };
}

export function merge(files: string[]): Outcome {
  const report = merged(files);
  const errors = report.findings.filter(({ severity }) => severity === 'error').length;
  return { output: toJson(report), errors, warnings: report.findings.length - errors, incomplete: report.incomplete.length, notes: report.notes ?? [] };
}
