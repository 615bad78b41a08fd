// Usage: staged.mjs FOLDER [NAME...]
// What a pre-commit hook costs in each repository in FOLDER, to a cold scan. A copy gets a full cache, and then
// a comment in each of five source files in turn, which are spread evenly over its tree. It needs GNU time.
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';

import { commitAll, git } from '../tests/support/tools.mjs';
import { cached, cold, repositoriesIn } from './support/scans.mjs';

const EDITS = 5;
const SOURCE = /(^|\/)(src|lib|server|app)\/.*(?<!\.d)\.[jt]sx?$/;
const TEST = /(^|[/.])_*(tests?|spec|e2e|fixtures?|playground)_*[/.]/;

const [folder, ...names] = process.argv.slice(2);
if (!folder) {
  console.error('Usage: staged.mjs FOLDER [NAME...]');
  process.exit(2);
}

const median = (numbers) => numbers.toSorted((a, b) => a - b)[numbers.length >> 1];

function measure(cwd) {
  commitAll(cwd);
  const coldSeconds = median([1, 2, 3].map(() => cold(cwd).seconds));
  cached(cwd);
  const sources = git(cwd, 'ls-files').split('\n').filter((file) => SOURCE.test(file) && !TEST.test(file));
  const ratios = Array.from({ length: EDITS }, (_, turn) => {
    const file = sources[Math.floor(((turn + 0.5) * sources.length) / EDITS)];
    fs.appendFileSync(path.join(cwd, file), '\n// An edit.\n');
    git(cwd, 'add', file);
    const ratio = cached(cwd, '--staged').seconds / coldSeconds;
    git(cwd, 'commit', '-m', 'Edit');
    return ratio;
  });
  return { 'cold seconds': coldSeconds.toFixed(1), 'each edit': ratios.map((ratio) => ratio.toFixed(2)).join(' '), median: median(ratios).toFixed(2) };
}

const rows = {};
for (const name of repositoriesIn(folder, names)) {
  const copy = fs.mkdtempSync(path.join(os.tmpdir(), 'sinkline-staged-'));
  try {
    const isCopied = (file) => !['.git', '.cache'].includes(path.basename(file));
    fs.cpSync(path.join(folder, name), copy, { recursive: true, verbatimSymlinks: true, filter: isCopied });
    rows[name] = measure(copy);
  } finally {
    fs.rmSync(copy, { recursive: true, force: true });
  }
}
console.table(rows);
