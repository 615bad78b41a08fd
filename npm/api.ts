import { addon } from './addon.js';
import { cacheFor } from './cache.js';
import { createRequest, withBaseline } from './request.js';
import type { Report, ScanOptions } from './types.js';

export type { Finding, Report, RuleName, ScanOptions, Settings } from './types.js';

/** Runs a scan as the CLI does, off the main thread. Rejects if the scan cannot run. */
export async function scan(options: ScanOptions = {}): Promise<Report> {
  const request = withBaseline(await createRequest(options, (message) => process.emitWarning(message)));
  const { output } = await addon().scan(JSON.stringify({ ...request, cache: options.cache ? cacheFor(request.cwd) : undefined }), JSON.stringify(['json', {}]));
  return JSON.parse(output) as Report;
}
