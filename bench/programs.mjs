// Usage: [BUDGET=STEPS] programs.mjs FOLDER...
// Runs each script of a benchmark suite in Node, and checks that the analysis covers what it recorded.
// The scripts are run, so point this only at code that you trust.
import fs from 'node:fs';
import path from 'node:path';

import { check } from '../tests/soundness/cover.mjs';
import { record } from '../tests/soundness/record.mjs';
import { withUnknowns } from './support/safe.mjs';

const END = 'reachedTheEnd';
const settings = process.env.BUDGET ? { budget: Number(process.env.BUDGET) } : {};
const quiet = () => {};
let failures = 0;
for (const folder of process.argv.slice(2)) {
  for (const name of fs.readdirSync(folder).filter((each) => /\.js(\.\w+)?$/.test(each)).toSorted()) {
    const text = withUnknowns(fs.readFileSync(path.join(folder, name), 'latin1'));
    const source = `${text}\n;'${END}'.length;`;
    const run = await record(source, { globals: { print: quiet, alert: quiet, console: { log: quiet } }, timeout: 60_000 }).catch((error) => console.log(`left out ${name}: ${error.message}`));
    if (run === undefined) continue;
    const start = performance.now();
    const [{ faults, incomplete, checked }] = check([{ source, run }], settings);
    const notes = [
      `${checked} checked`,
      `${((performance.now() - start) / 1000).toFixed(2)} s`,
      ...(incomplete.length > 0 ? [`${incomplete.length} stepped down`] : []),
      ...(run.error === undefined ? [] : [`Node stopped at: ${run.error.message ?? run.error}`]),
    ];
    console.log(`${faults.length === 0 ? 'covered' : `${faults.length} UNCOVERED`} ${name}: ${notes.join(', ')}`);
    for (const fault of faults.slice(0, 2)) console.log(`  ${fault.slice(0, 300)}`);
    failures += Number(faults.length > 0);
  }
}
process.exitCode = failures === 0 ? 0 : 1;
