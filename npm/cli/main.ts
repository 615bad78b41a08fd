import fs from 'node:fs';

import { version } from '../addon.js';
import { explain } from './explain.js';
import { init } from './init.js';
import { fileOf, inspect } from './inspect.js';
import { merge } from './merge.js';
import { HELP, parseCommandLine } from './options.js';
import { routes } from './routes.js';
import { deliver, requestFor, scan } from './scan.js';
import { say } from './terminal.js';

async function main(args: string[]): Promise<number> {
  const { values: flags, positionals } = parseCommandLine(args);
  const print = (text: string): number => {
    process.stdout.write(text);
    return 0;
  };
  if (flags.help) return print(HELP);
  if (flags.version) return print(`${version()}\n`);
  if (args[0] === 'init') return print(init(process.cwd()));
  if (args[0] === 'explain') return print(explain(positionals[1]));
  // A folder of that name is scanned, unless reports follow.
  const isMerge = args[0] === 'merge' && (!fs.existsSync('merge') || positionals.some((name) => name.endsWith('.json')));
  if (isMerge && flags.format === 'html') throw new Error('merge writes JSON: the reports of shards lack the code that a page shows.');
  if (isMerge) return deliver(merge(positionals.slice(1)), flags);
  // The addon reads this when it starts its threads.
  if (flags.threads !== undefined) process.env.RAYON_NUM_THREADS = flags.threads;
  if (args[0] === 'inspect') {
    const targets = positionals.slice(1);
    const request = await requestFor(targets.map(fileOf), flags);
    return print(flags.routes ? routes(request, flags.format) : inspect(request, targets, flags.format, flags['call-graph'] === true));
  }
  return scan(positionals, flags);
}

export async function run(): Promise<void> {
  // A reader such as `head` may leave early, which is no failure of the scan.
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code !== 'EPIPE') throw error;
  });
  try {
    process.exitCode = await main(process.argv.slice(2));
  } catch (error) {
    say(error instanceof Error ? error.message : String(error));
    process.exitCode = 2;
  }
}
