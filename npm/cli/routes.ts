// `sinkline inspect --routes`: the functions that count as request handlers, and why.
import { addon } from '../addon.js';
import type { Request } from '../request.js';
import { REASONS, type Route } from '../routes.js';
import { printable, toJson } from '../text.js';

/** A longer cell pushes the rest of its own row, and not every row, to the right. */
const MAX_COLUMN = 48;

export function routes(request: Request, format: string): string {
  if (format !== 'pretty' && format !== 'json') throw new Error(`this inspection has no format "${format}".`);
  const found = JSON.parse(addon().routes(JSON.stringify(request))) as { routes: Route[] };
  if (format === 'json') return toJson(found);
  if (found.routes.length === 0) return 'No request handlers.\n';
  const rows = found.routes.map(({ method, path, file, line, column, reason }) =>
    [method ?? '-', path || '-', `${file}:${line}:${column}`, REASONS[reason]].map(printable),
  );
  const widths = [0, 1, 2].map((place) => rows.reduce((most, row) => Math.max(most, Math.min(row[place]!.length, MAX_COLUMN)), 0));
  return rows.map((row) => `${row.map((cell, place) => cell.padEnd(widths[place] ?? 0)).join('  ')}\n`).join('');
}
