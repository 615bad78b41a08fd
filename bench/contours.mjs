// Usage: contours.mjs [--set KEY=JSON]... PROGRAM...
// Analyses each program from its start under each contour, and gives the time, the callees per call site and the
// reachable blocks. For the trace, the program is run in Node, so give it only code that you trust.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { parseArgs } from 'node:util';

import { addon } from '../dist/addon.js';
import { withUnknowns } from './support/safe.mjs';

const CONTOURS = ['none', 'propagation', 'field', 'trace', 'auto'];
const { values: flags, positionals } = parseArgs({ allowPositionals: true, options: { set: { type: 'string', multiple: true, default: [] } } });
const given = Object.fromEntries(flags.set.map((each) => each.split('=')).map(([key, json]) => [key, JSON.parse(json)]));

function measure(cwd, contour) {
  // A shortcut would hide the blocks that it runs.
  const settings = { shortcuts: false, contour, coverage: 'coverage', ...given };
  const start = performance.now();
  const { measures, incomplete } = JSON.parse(addon().inspect(JSON.stringify({ cwd, paths: ['program.js'], settings }), '{"wholeProgram":true}'));
  const seconds = ((performance.now() - start) / 1000).toFixed(2);
  const hasSteppedDown = incomplete.some(({ reason }) => /budget|still changing/.test(reason));
  return `${seconds} s${hasSteppedDown ? '*' : ''}, ${measures.calleesPerCallSite}, ${measures.reachableBlocks}`;
}

console.log(`| Program | ${CONTOURS.join(' | ')} |\n${'| --- '.repeat(CONTOURS.length + 1)}|`);
for (const program of positionals) {
  const cwd = fs.mkdtempSync(path.join(os.tmpdir(), 'sinkline-'));
  fs.writeFileSync(path.join(cwd, 'program.js'), withUnknowns(fs.readFileSync(program, 'latin1')));
  const run = spawnSync(process.execPath, ['program.js'], { cwd, env: { NODE_V8_COVERAGE: path.join(cwd, 'coverage') }, timeout: 60_000 });
  const cells = CONTOURS.map((contour) => (contour === 'trace' && run.status !== 0 ? 'fails in Node' : measure(cwd, contour)));
  console.log(`| ${path.basename(program).replace(/\.js.*/, '')} | ${cells.join(' | ')} |`);
  fs.rmSync(cwd, { recursive: true });
}
