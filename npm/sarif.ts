// Fits a SARIF log to the limits above which GitHub code scanning rejects an upload or drops parts of it.
import { gzipSync } from 'node:zlib';

import { counted, toJson } from './text.js';

const LIMITS = { results: 25_000, stepsPerResult: 1000, gzippedBytes: 10_000_000 };

interface Result {
  level: string;
  ruleIndex: number;
  codeFlows?: { threadFlows: [{ locations: unknown[] }] }[];
}

interface Log {
  runs: [
    {
      tool: { driver: { rules: { properties: { 'security-severity': string } }[] } };
      invocations: [{ toolExecutionNotifications: unknown[] }];
      results: Result[];
    },
  ];
}

/** Keeps the whole traces that fit. Of a first one that is too long by itself, it keeps both ends. */
function shorten(result: Result, limit: number): void {
  const steps = result.codeFlows?.[0]?.threadFlows[0].locations ?? [];
  if (steps.length > limit) steps.splice(Math.floor(limit / 2), steps.length - limit);
  let total = 0;
  result.codeFlows &&= result.codeFlows.filter(({ threadFlows }) => (total += threadFlows[0].locations.length) <= limit);
}

export function fitSarif(text: string, warn: (message: string) => void, limits = LIMITS): string {
  const log = JSON.parse(text) as Log;
  const [run] = log.runs;
  const [all, notifications] = [run.results, run.invocations[0].toolExecutionNotifications];
  all.forEach((result) => shorten(result, limits.stepsPerResult));
  const weight = ({ level, ruleIndex }: Result): number =>
    (level === 'error' ? 100 : 0) + Number(run.tool.driver.rules[ruleIndex]!.properties['security-severity']);
  const ranked = all.toSorted((a, b) => weight(b) - weight(a));

  for (let count = Math.min(all.length, limits.results); ; count = Math.floor(count * 0.75)) {
    const kept = new Set(ranked.slice(0, count));
    const loss = count < all.length ? [`SARIF leaves out the least severe ${counted(all.length - count, 'finding')}, to stay within GitHub's limits.`] : [];
    run.results = all.filter((result) => kept.has(result));
    run.invocations[0].toolExecutionNotifications = [...notifications, ...loss.map((text) => ({ descriptor: { id: 'note' }, level: 'warning', message: { text } }))];
    const output = toJson(log);
    if (count === 0 || Buffer.byteLength(output) <= limits.gzippedBytes || gzipSync(output).length <= limits.gzippedBytes) {
      loss.forEach((message) => warn(message));
      return output;
    }
  }
}
