// Usage: compare.mjs FOLDER BEFORE AFTER [NAME...]
// Scans each repository in FOLDER twice, and prints the findings that came and went, with time and memory.
// BEFORE and AFTER are each a checkout that has been built, optionally with flags: ". --set contour=none".
// A folder that ends in `.saved` in the place of one holds the reports of an earlier run with SAVE=that folder.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';

import { repositoriesIn } from './support/scans.mjs';

const PRINT_PEAK = "data:text/javascript,process.on('exit', () => console.error('peak kB', process.resourceUsage().maxRSS))";
const [folder, before, after, ...names] = process.argv.slice(2);
if (!after) {
  console.error('Usage: compare.mjs FOLDER BEFORE AFTER [NAME...]');
  process.exit(2);
}

function scan(side, name) {
  if (side.endsWith('.saved')) return JSON.parse(fs.readFileSync(path.join(side, `${name}.json`), 'utf8'));
  const [checkout, ...flags] = side.split(' ');
  // A lint config is code, so that of a fetched repository is never read.
  const args = ['--import', PRINT_PEAK, path.resolve(checkout, 'bin/sinkline.js'), '.', '--no-config', '--no-cache', '--format', 'json', ...flags];
  const start = performance.now();
  const { status, signal, stdout, stderr } = spawnSync(process.execPath, args, { cwd: path.join(folder, name), encoding: 'utf8', maxBuffer: Infinity });
  if (status !== 0 && status !== 1) throw new Error(`${side} ended with ${status ?? signal} in ${name}: ${stderr}`);
  const peaks = [...stderr.matchAll(/peak kB (\d+)/g)].map(([, kilobytes]) => kilobytes / 1024);
  return { ...JSON.parse(stdout), seconds: (performance.now() - start) / 1000, megabytes: Math.max(...peaks) };
}

const placeOf = ({ file, line, column, rule }) => `${file}:${line}:${column} ${rule}`;

function onlyIn(ours, theirs) {
  const known = new Set(theirs.findings.map(placeOf));
  return ours.findings.filter((finding) => !known.has(placeOf(finding)));
}

const rows = {};
for (const name of repositoriesIn(folder, names)) {
  const [old, now] = [before, after].map((side) => scan(side, name));
  if (process.env.SAVE) {
    fs.mkdirSync(process.env.SAVE, { recursive: true });
    fs.writeFileSync(path.join(process.env.SAVE, `${name}.json`), JSON.stringify(now));
  }
  const [came, went] = [onlyIn(now, old), onlyIn(old, now)];
  for (const finding of came) console.log(`+ ${name}/${placeOf(finding)}`);
  for (const finding of went) console.log(`- ${name}/${placeOf(finding)}`);
  const both = (figure) => [old, now].map(figure).join(' → ');
  rows[name] = {
    findings: both(({ findings }) => findings.length),
    came: came.length,
    went: went.length,
    incomplete: both(({ incomplete }) => incomplete.length),
    'thousand steps': both(({ stats }) => Math.round(stats.steps / 1000)),
    seconds: both(({ seconds }) => seconds.toFixed(1)),
    megabytes: both(({ megabytes }) => megabytes.toFixed(0)),
  };
}
console.table(rows);
