// Usage: strings.mjs [--domains PRESET_OR_LIST]... NAME=PATH...
// Compares selections of string domains pair by pair. Each file directly under a PATH is a program that is analysed
// from its start, in a model of the browser if it makes elements, and each folder is a package that is analysed as a scan would.
import fs from 'node:fs';
import path from 'node:path';
import { parseArgs } from 'node:util';

import { addon } from '../dist/addon.js';
import { analyse } from '../tests/soundness/cover.mjs';
import { withUnknowns } from './support/safe.mjs';

/** An analysis in which one call can have more targets than these counts as stopped for imprecision. */
const MAX_TARGETS = 20;
/** So does a program that runs over this budget. */
const BUDGET = 1_000_000;
const DOM = fs.readFileSync(new URL('support/dom.js', import.meta.url), 'utf8');
const SELECTIONS = ['constant', 'set:3', 'set:8', 'inclusion', 'affixes', 'hash', 'excluded', 'tajs', 'safe', 'jsai', 'hy', 'hy*', 'default', 'all'];
const PRESETS = new Set(['default', 'tajs', 'safe', 'jsai', 'hy', 'hy*', 'all']);

const { values: { domains = SELECTIONS }, positionals } = parseArgs({ allowPositionals: true, options: { domains: { type: 'string', multiple: true } } });

function inspect(program, selection) {
  // A shortcut would hide the accesses that it makes.
  const settings = { strings: PRESETS.has(selection) ? selection : selection.split(','), shortcuts: false };
  if (fs.statSync(program).isDirectory()) return JSON.parse(addon().inspect(JSON.stringify({ cwd: program, paths: ['.'], settings }), '{}'));
  const source = withUnknowns(fs.readFileSync(program, 'latin1'));
  const whole = /\bdocument\.createElement\b/.test(source) && /\bwindow\./.test(source) ? `${DOM}${source}\n;finishLoading();` : source;
  const found = analyse({ 'program.js': whole }, { wholeProgram: true, givesUp: true, closedWorld: whole !== source }, { ...settings, budget: BUDGET });
  return { ...found, hasRunOut: found.incomplete.length > 0 };
}

function measure(program, selection) {
  const { measures: { multipleDereferences, multipleCallees, nonConcreteKeys, mostCalleesAtOnce }, stats, hasRunOut } = inspect(program, selection);
  return { index: hasRunOut || mostCalleesAtOnce > MAX_TARGETS ? Infinity : multipleDereferences + multipleCallees + nonConcreteKeys, steps: stats.steps };
}

const scoreAgainst = (ours, theirs) => (ours === Infinity || ours > theirs ? 0 : ours === theirs ? 0.5 : 1);

const rows = Object.fromEntries(domains.map((selection) => [selection, { score: 0, stops: 0, megasteps: 0 }]));
for (const [name, folder] of positionals.map((each) => each.split('='))) {
  for (const program of fs.readdirSync(folder).toSorted()) {
    const results = domains.map((selection) => measure(path.resolve(folder, program), selection));
    for (const [place, { index, steps }] of results.entries()) {
      const [row, score] = [rows[domains[place]], results.reduce((sum, other, at) => sum + (at === place ? 0 : scoreAgainst(index, other.index)), 0)];
      Object.assign(row, { [name]: (row[name] ?? 0) + score, score: row.score + score, stops: row.stops + Number(index === Infinity), megasteps: row.megasteps + steps / 1e6 });
    }
  }
}
console.table(Object.fromEntries(Object.entries(rows).map(([selection, row]) => [selection, { ...row, megasteps: Math.round(row.megasteps) }]).toSorted((a, b) => b[1].score - a[1].score)));
