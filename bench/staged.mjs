// Usage: staged.mjs FOLDER [NAME...]
// What a pre-commit hook costs in each repository in FOLDER, to a cold scan. A copy gets a full cache, and then
// a comment in each of five source files in turn, which are spread evenly over its tree.
import { execFileSync, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { fileURLToPath } from 'node:url';

const CLI = fileURLToPath(new URL('../bin/sinkline.js', import.meta.url));
const EDITS = 5;
const SOURCE = /(^|\/)(src|lib|server|app)\/.*(?<!\.d)\.[jt]sx?$/;
const TEST = /(^|[/.])_*(tests?|spec|e2e|fixtures?|playground)_*[/.]/;

const [folder, ...names] = process.argv.slice(2);
if (!folder) {
  console.error('Usage: staged.mjs FOLDER [NAME...]');
  process.exit(2);
}

const median = (numbers) => numbers.toSorted((a, b) => a - b)[numbers.length >> 1];

function seconds(cwd, ...flags) {
  const start = performance.now();
  // A lint config is code, so that of a fetched repository is never read.
  const { status, stderr } = spawnSync(process.execPath, [CLI, '--no-config', '--format', 'json', ...flags], { cwd, encoding: 'utf8', maxBuffer: Infinity });
  if (status !== 0 && status !== 1) throw new Error(`the scan of ${cwd} failed: ${stderr}`);
  return (performance.now() - start) / 1000;
}

function measure(cwd) {
  const git = (...args) => execFileSync('git', ['-c', 'user.name=bench', '-c', 'user.email=bench@example.com', ...args], { cwd, encoding: 'utf8', maxBuffer: Infinity, stdio: 'pipe' });
  git('init');
  git('add', '.');
  git('commit', '-m', 'Start');
  const cold = median([1, 2, 3].map(() => seconds(cwd, '--no-cache')));
  seconds(cwd);
  const sources = git('ls-files').split('\n').filter((file) => SOURCE.test(file) && !TEST.test(file));
  const ratios = Array.from({ length: EDITS }, (_, turn) => {
    const file = sources[Math.floor(((turn + 0.5) * sources.length) / EDITS)];
    fs.appendFileSync(path.join(cwd, file), '\n// An edit.\n');
    git('add', file);
    const ratio = seconds(cwd, '--staged') / cold;
    git('commit', '-m', 'Edit');
    return ratio;
  });
  return { 'cold seconds': cold.toFixed(1), 'each edit': ratios.map((ratio) => ratio.toFixed(2)).join(' '), median: median(ratios).toFixed(2) };
}

const rows = {};
for (const name of fs.readdirSync(folder).filter((entry) => names.length === 0 || names.some((wanted) => entry.startsWith(wanted)))) {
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
