// Usage: sampling.mjs [--set KEY=JSON]... [--inputs PER_FUNCTION] [--verbose]
// Calls built-ins on abstract inputs, and checks each result against runs in this Node on inputs drawn independently.
// With `--set sampling=false` this tests the hand-written models instead.
import { createRequire } from 'node:module';
import { parseArgs } from 'node:util';
import vm from 'node:vm';

import { analyse, covers } from '../tests/soundness/cover.mjs';
import { random as seeded } from '../tests/soundness/generate.mjs';
import { abstractInput } from './support/inputs.mjs';

const DRAWS = 40;
const MARK = 'benchmarkResult';
/** What is compared of each result. */
const VIEWS = ['', '?.[0]', '?.length'];

const functionsOf = (path, holder, skipped = /^$/) => Object.getOwnPropertyNames(holder)
  .filter((name) => typeof Object.getOwnPropertyDescriptor(holder, name).value === 'function' && name !== 'constructor' && !skipped.test(name))
  .map((name) => ({ path: `${path}.${name}`, length: holder[name].length }));
const named = (prefix, names) => names.split(' ').map((name) => ({ path: prefix + name, length: 2 }));

/** Functions that act, or that take only callbacks, are left out. */
const FUNCTIONS = [
  ...named('', 'parseInt parseFloat isNaN isFinite Number String Boolean Object Array encodeURI encodeURIComponent decodeURI decodeURIComponent escape unescape'),
  ...Object.entries({ Math, Number, String, JSON, Object, Array, Date }).flatMap(([name, holder]) => functionsOf(name, holder, /^fromAsync$/)),
  ...functionsOf('Reflect', Reflect, /^(apply|construct)$/),
  ...Object.entries({ String, Number, Boolean, Array, Object, RegExp, Date, Map, Set }).flatMap(([name, { prototype }]) => functionsOf(`${name}.prototype`, prototype, /^(__|compile)/)),
  ...named("require('path').", 'basename dirname extname format isAbsolute join normalize parse'),
  ...named("require('url').", 'domainToASCII domainToUnicode format'),
  ...named("require('querystring').", 'escape unescape stringify encode'),
  ...named("require('util').", 'format isDeepStrictEqual stripVTControlCharacters toUSVString'),
  ...named('Buffer.', 'byteLength isBuffer isEncoding'),
];

const { values: flags } = parseArgs({ options: { set: { type: 'string', multiple: true, default: [] }, inputs: { type: 'string', default: '24' }, verbose: { type: 'boolean' } } });
const settings = Object.fromEntries(flags.set.map((each) => each.split('=')).map(([key, json]) => [key, JSON.parse(json)]));
const random = seeded(1);

function callOf({ path, length }) {
  const owner = /^(\w+)\.prototype\./.exec(path)?.[1].toLowerCase();
  const count = Math.floor(random() * (Math.max(length, 1) + 2));
  const wanted = path.startsWith('Math') ? 'number' : /^(Object|Reflect)\./.test(path) ? 'object' : undefined;
  const inputs = [...(owner ? [abstractInput(random, owner)] : []), ...Array.from({ length: Math.max(count, owner ? 0 : 1) }, (_, index) => abstractInput(random, index === 0 ? wanted : undefined))];
  const code = (pick) => `${path}${owner ? '.call' : ''}(${inputs.map(pick).join(', ')})`;
  return { path, abstract: code((input) => input.code), draw: () => code((input) => input.draw()) };
}

/** A view of the result for each of `VIEWS`, or none if the call throws. */
function observed(code) {
  const describe = (value) => (Object(value) === value ? { type: typeof value === 'function' ? 'function' : Array.isArray(value) ? 'array' : 'object' } : { primitive: value });
  try {
    return [...vm.runInContext(`((result) => [${VIEWS.map((view) => `result${view}`)}])(${code})`, realm)].map(describe);
  } catch {
    return [];
  }
}

const realm = vm.createContext({ require: createRequire(import.meta.url), Buffer });
const calls = FUNCTIONS.flatMap((each) => Array.from({ length: Number(flags.inputs) }, () => callOf(each)))
  .map((call) => ({ ...call, runs: Array.from({ length: DRAWS }, call.draw).map((code) => ({ code, seen: observed(code) })) }))
  .filter(({ runs }) => runs.some(({ seen }) => seen.length > 0));
const resultsWith = (chosen) => {
  const views = VIEWS.map((view) => `{ const ${MARK} = result${view}; void ${MARK}; }`).join('');
  // One file is large enough for regular expressions to be sampled too.
  const source = calls.map(({ abstract }, index) => `exports.f${index} = () => { const result = ${abstract}; ${views} };`).join('\n');
  const { points } = analyse({ 'index.js': source, 'package.json': '{ "name": "calls" }' }, { points: true, onlyCode: MARK }, chosen);
  return calls.map((_, index) => VIEWS.map((__, view) => points[index * VIEWS.length + view].value));
};
const [results, modelled] = [resultsWith(settings), resultsWith({ ...settings, sampling: false })];
const faults = calls.flatMap(({ abstract, runs }, index) => {
  const missed = runs.find(({ seen }) => !seen.every((each, view) => covers(results[index][view], each)));
  return missed === undefined ? [] : [`${abstract}: ${missed.code} gave ${missed.seen.map((each) => String(each.type ?? each.primitive))}, not in ${JSON.stringify(results[index].filter((known, view) => !covers(known, missed.seen[view])))}`];
});
const isNarrow = ([value]) => value !== null && (/^-?(\d|N|I)/.test(value.number ?? '') || value.string?.oneOf !== undefined || (value.kinds.length === 1 && value.number === null && value.string === null && !value.kinds[0].startsWith('opaque')));
const sharper = results.filter((value, index) => JSON.stringify(value) !== JSON.stringify(modelled[index])).length;
for (const fault of faults.slice(0, flags.verbose ? Infinity : 5)) console.log(fault.slice(0, 330));
console.log(`${new Set(calls.map(({ path }) => path)).size} built-ins, ${calls.length} abstract inputs, ${calls.length - faults.length} covered (${(100 - (100 * faults.length) / calls.length).toFixed(2)}%)`);
console.log(`${results.filter(isNarrow).length} results are a few constants, and so sharper than their type; sampling changes ${sharper} of all results`);
process.exitCode = faults.length === 0 ? 0 : 1;
