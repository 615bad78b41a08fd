import { parseArgs } from 'node:util';

import { addon } from './addon.js';

const HELP = `Usage: sinkline [options] [paths]

Follows untrusted data through a JavaScript or TypeScript project and reports where it can do harm.
Without paths, it scans the current folder.

Options:
  -f, --format <name>  pretty (default) or json
      --no-cache       Read and write no cache
  -h, --help           Show this text

Exit status: 0 clean, 1 errors found, 2 the scan could not run.
`;

function main(): number {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: {
      format: { type: 'string', short: 'f', default: 'pretty' },
      'no-cache': { type: 'boolean' },
      help: { type: 'boolean', short: 'h' },
    },
  });
  if (values.help) {
    process.stdout.write(HELP);
    return 0;
  }
  const request = { cwd: process.cwd(), paths: positionals.length > 0 ? positionals : ['.'], progress: true };
  const style = { color: process.stdout.isTTY === true && !process.env.NO_COLOR, width: process.stdout.columns };
  const outcome = addon().scan(JSON.stringify(request), JSON.stringify([values.format, style]));
  process.stdout.write(outcome.output);
  return outcome.errors > 0 ? 1 : 0;
}

export function run(): void {
  try {
    process.exitCode = main();
  } catch (error) {
    process.stderr.write(`sinkline: ${error instanceof Error ? error.message : String(error)}\n`);
    process.exitCode = 2;
  }
}
