// Checks that the analysis covers what a real run recorded.
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { inspect as show } from 'node:util';

import { addon } from '../../dist/addon.js';

const keyOf = ({ line, column, endLine, endColumn }) => `${line}:${column}-${endLine}:${endColumn}`;
const endOf = ({ endLine, endColumn }) => `${endLine}:${endColumn}`;

/** Analyses each of `files`, which map names to text, and gives the addon's inspection of them all. */
export function analyse(files, inspection, settings = {}) {
  const cwd = fs.mkdtempSync(path.join(os.tmpdir(), 'sinkline-'));
  try {
    for (const [name, text] of Object.entries(files)) fs.writeFileSync(path.join(cwd, name), text);
    return JSON.parse(addon().inspect(JSON.stringify({ cwd, paths: ['.'], settings }), JSON.stringify(inspection)));
  } finally {
    fs.rmSync(cwd, { recursive: true });
  }
}

function coversString(string, text) {
  if (string === null || string.oneOf) return string?.oneOf.includes(text) ?? false;
  const isAllowed = (char) => string.characters.includes(char < '\x7f' ? char : '\x7f');
  return text.startsWith(string.prefix) && text.endsWith(string.suffix) && !string.except.includes(text) && (string.characters === null || text.split('').every(isAllowed));
}

function coversPrimitive({ kinds, number, string }, value) {
  if (typeof value === 'string') return coversString(string, value);
  if (typeof value !== 'number') return kinds.includes(['symbol', 'bigint'].includes(typeof value) ? typeof value : String(value));
  if (number === 'natural') return Number.isInteger(value) && value >= 0 && !Object.is(value, -0);
  return number === 'any' || (number !== null && Object.is(Number(number), value));
}

export function covers(known, seen) {
  if (known === null) return false;
  if ('primitive' in seen) return coversPrimitive(known, seen.primitive);
  const isOfType = (type) => seen.type === 'proxy' || type === seen.type;
  if (['object', 'array', 'function'].some((type) => isOfType(type) && known.kinds.includes(`opaque ${type}`))) return true;
  if (!seen.site && known.kinds.some((kind) => kind === 'shared prototype' || kind === 'built-in constructor')) return true;
  // Parsers differ on where a method starts, but not on where it ends.
  return known.objects.some((object) => isOfType(object.type) && (!seen.site || endOf(object) === endOf(seen.site)));
}

/** Describes each recorded value and call edge that `points` and `calls` of one file do not cover. */
export function uncovered(source, run, { points, calls }) {
  const lines = source.split(/\r\n?|\n/);
  const quote = (range) => `${range.line}:${range.column} \`${lines[range.line - 1].slice(range.column - 1, range.line === range.endLine ? range.endColumn - 1 : undefined).slice(0, 60)}\``;
  const known = new Map(points.map((point) => [keyOf(point), point.value]));
  const faults = [];
  // The operators of a condition are lowered to branches, and so have no value of their own.
  for (const { range, seen } of run.values.filter((it) => known.has(keyOf(it.range)))) {
    const missed = seen.find((each) => !covers(known.get(keyOf(range)), each));
    if (missed) faults.push(`${quote(range)} was ${show(missed, { breakLength: Infinity })}, not in ${JSON.stringify(known.get(keyOf(range)))}`);
  }
  const targets = new Map();
  for (const { site, callee } of calls) targets.set(keyOf(site), [...(targets.get(keyOf(site)) ?? []), callee]);
  const isWithin = (inner, outer) => (inner.line - outer.line || inner.column - outer.column) >= 0 && (inner.endLine - outer.endLine || inner.endColumn - outer.endColumn) <= 0;
  // A class stands for its constructor, and a built-in or unknown callee for the functions that it calls.
  const leadsTo = (target, callee, depth) =>
    target?.file === undefined || isWithin(callee, target) && (endOf(callee) === endOf(target) || isClass(target)) ||
    (depth < 8 && (targets.get(keyOf(target)) ?? []).some((next) => next?.file !== undefined && endOf(next) !== endOf(target) && leadsTo(next, callee, depth + 1)));
  const isClass = ({ line, column }) => lines[line - 1].startsWith('class', column - 1);
  for (const { site, callee } of run.edges) {
    if (!targets.get(keyOf(site))?.some((target) => leadsTo(target, callee, 0))) faults.push(`${quote(site)} called ${quote(callee)}, which is not among its targets`);
  }
  return faults;
}

/** The faults of each program, given as `{ source, run }`, and what was not fully analysed. */
export function check(programs, settings, manifest = {}) {
  const names = programs.map((_, index) => `${index}.js`);
  const files = Object.fromEntries(programs.map(({ source }, index) => [names[index], source]));
  const { points, calls, incomplete } = analyse({ ...files, ...manifest }, { points: true, calls: true }, settings);
  const parts = new Map(names.map((name) => [name, { points: [], calls: [], incomplete: [] }]));
  for (const point of points) parts.get(point.file).points.push(point);
  for (const call of calls) parts.get(call.site.file).calls.push(call);
  for (const item of incomplete) parts.get(item.file).incomplete.push(item.reason);
  return programs.map(({ source, run }, index) => ({
    faults: uncovered(source, run, parts.get(names[index])),
    incomplete: parts.get(names[index]).incomplete,
    checked: run.values.length + run.edges.length,
  }));
}
