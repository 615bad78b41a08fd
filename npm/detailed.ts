// A report with what it takes to write a page or a baseline from it. `crates/report/src/detailed.rs` makes it.
import { type Outcome, addon } from './addon.js';
import type { Request } from './request.js';
import type { Route } from './routes.js';
import type { Place, Report } from './types.js';

export interface Step extends Place {
  endLine: number;
  endColumn: number;
  note: string;
}

export interface Detailed {
  report: Report;
  /** For each finding, its trace and then all its other traces, without the limit of a report. */
  ways: { fingerprint: string; steps: Step[] }[][];
  scanned: string[];
  texts: Record<string, string>;
  routes: Route[];
}

export async function scanInDetail(request: Request): Promise<Outcome & { detailed: Detailed }> {
  const outcome = await addon().scan(JSON.stringify({ ...request, detailed: true }), JSON.stringify(['detailed', {}]));
  return { ...outcome, detailed: JSON.parse(outcome.output) as Detailed };
}
