// Usage: test262.mjs FOLDER [EVERY_NTH] [PATTERN]
// Analyses the tests in a checkout of tc39/test262. Every test succeeds on a correct engine, so the analysis
// is sound on it if it can reach the successful end, and precise if it also proves that nothing is thrown.
import fs from 'node:fs';
import path from 'node:path';

import { analyse } from '../tests/soundness/cover.mjs';

const [root, everyNth = '1', pattern = ''] = process.argv.slice(2);
/** The built-ins that are modelled by hand. */
const MODELLED = ['Object', 'Reflect', 'Proxy', 'Function', 'Array', 'Map', 'Set', 'WeakMap', 'WeakSet', 'Promise', 'JSON', 'Symbol', 'String', 'Error', 'RegExp', 'Date', 'Math', 'Number', 'Boolean'];
const FOLDERS = ['language', ...MODELLED.map((name) => `built-ins/${name}`)];
const END = "'successful end'";
const BATCH = 1000;

const harness = new Map();
function include(name) {
  if (!harness.has(name)) harness.set(name, fs.readFileSync(path.join(root, 'harness', name), 'utf8'));
  return harness.get(name);
}

function metadata(text) {
  const yaml = /\/\*---([\s\S]*?)---\*\//.exec(text)?.[1] ?? '';
  const list = (key) => new RegExp(`^${key}:\\s*(?:\\[(.*)\\]|((?:\\s+- .*)+))`, 'm').exec(yaml)?.slice(1).join('').match(/[\w$.][\w$.-]*/g) ?? [];
  return { flags: list('flags'), includes: list('includes'), isNegative: /^negative:/m.test(yaml) };
}

function reasonToLeaveOut(name, text, { flags, isNegative }) {
  if (name.includes('_FIXTURE')) return 'a module that other tests import';
  if (isNegative) return 'must fail, so it has no successful end';
  if (flags.includes('raw')) return 'must not be given a harness';
  if (flags.includes('module')) return 'a module, which the harness cannot be joined to';
  return text.includes('$262') ? "needs the host's $262" : undefined;
}

/** As a function's body, because a file is a CommonJS module to the analysis, whose `this` is not the global object. */
function program(text, { flags, includes }) {
  const isAsync = flags.includes('async');
  const done = `function $DONE(error) { if (error) throw error; (${END}); } globalThis.$DONE = $DONE;`;
  const parts = [flags.includes('onlyStrict') ? "'use strict';" : '', ...['assert.js', 'sta.js', ...includes].map(include), isAsync ? done : '', text];
  return `(function () {\n${parts.join('\n')}\n;${isAsync ? '' : `(${END});`}\n}).call(globalThis);`;
}

/** The last line of the test that the analysis reaches. */
function lastLine(source) {
  const lines = source.split(/\r\n?|[\n\u2028\u2029]/);
  const { points } = analyse({ 'main.js': source }, { points: true });
  const last = points.findLast(({ line, value }) => value !== null && line < lines.length);
  return last === undefined ? '' : `stops at: ${lines[last.line - 1].trim().slice(0, 110)}`;
}

const names = FOLDERS.flatMap((folder) => fs.readdirSync(path.join(root, 'test', folder), { recursive: true }).map((name) => `${folder}/${name}`))
  .filter((name) => name.endsWith('.js') && new RegExp(pattern).test(name))
  .toSorted()
  .filter((_, index) => index % Number(everyNth) === 0);
const leftOut = new Map();
const total = { tests: 0, sound: 0, synchronous: 0, precise: 0, crashed: 0 };
for (let start = 0; start < names.length; start += BATCH) {
  const tests = names.slice(start, start + BATCH).flatMap((name) => {
    const text = fs.readFileSync(path.join(root, 'test', name), 'utf8');
    const about = metadata(text);
    const reason = reasonToLeaveOut(name, text, about);
    if (reason !== undefined) leftOut.set(reason, (leftOut.get(reason) ?? 0) + 1);
    return reason === undefined ? [{ name, source: program(text, about), isAsync: about.flags.includes('async') }] : [];
  });
  if (tests.length === 0) continue;
  const { points, throwing, incomplete } = analyse(Object.fromEntries(tests.map(({ source }, index) => [`${index}.js`, source])), { points: true, onlyCode: END });
  const [ending, failing] = [new Set(points.filter(({ value }) => value !== null).map(({ file }) => file)), new Set(throwing)];
  tests.forEach(({ name, source, isAsync }, index) => {
    const file = `${index}.js`;
    const reason = incomplete.find((item) => item.file === file)?.reason ?? '';
    total.tests++;
    total.sound += Number(ending.has(file));
    total.synchronous += Number(!isAsync);
    total.precise += Number(!isAsync && ending.has(file) && !failing.has(file) && reason === '');
    total.crashed += Number(reason.includes('internal error'));
    if (!ending.has(file) || reason.includes('internal error')) console.log(`unsound ${name} ${reason || lastLine(source)}`);
  });
}
const share = (count, of) => `${count} of ${of} (${((100 * count) / of).toFixed(2)}%)`;
for (const [reason, count] of leftOut) console.log(`left out: ${count}, ${reason}`);
console.log(`sound: ${share(total.sound, total.tests)}; precise, of the synchronous tests: ${share(total.precise, total.synchronous)}; crashed: ${total.crashed}`);
process.exitCode = total.sound >= 0.997 * total.tests && total.crashed === 0 ? 0 : 1;
