// Usage: shortcuts.mjs FOLDER...
// Analyses each script of a benchmark suite as a whole program, without shortcuts and with them. No script is run outside the sandbox.
import fs from 'node:fs';
import path from 'node:path';

import { analyse } from '../tests/soundness/cover.mjs';
import { withUnknowns } from './support/safe.mjs';

const BUDGET = 1_000_000;

function timed(source, shortcuts) {
  const start = performance.now();
  const { incomplete } = analyse({ 'program.js': source }, { wholeProgram: true, givesUp: true, onlyCode: '' }, { budget: BUDGET, roles: { product: ['**'] }, shortcuts });
  return { seconds: (performance.now() - start) / 1000, finishes: incomplete.length === 0 };
}

const described = ({ seconds, finishes }) => `${seconds.toFixed(2)} s${finishes ? '' : ', stopped'}`;
for (const folder of process.argv.slice(2)) {
  const rows = fs.readdirSync(folder).filter((name) => /\.js(\.\w+)?$/.test(name)).toSorted().map((name) => {
    const source = withUnknowns(fs.readFileSync(path.join(folder, name), 'latin1'));
    const [without, shortened] = [timed(source, false), timed(source, true)];
    console.log(`${name}: ${described(without)} without, ${described(shortened)} with`);
    return { without, shortened };
  });
  const finishing = (side) => rows.filter((row) => row[side].finishes).length;
  const speedUp = Math.exp(rows.reduce((sum, { without, shortened }) => sum + Math.log(without.seconds / shortened.seconds), 0) / rows.length);
  console.log(`${path.basename(folder)}: of ${rows.length}, ${finishing('without')} finish without and ${finishing('shortened')} with; speed-up ${speedUp.toFixed(2)} in the geometric mean`);
}
