import assert from 'node:assert/strict';
import { test } from 'node:test';

import { analyse } from './soundness/cover.mjs';
import { places, project, report } from './support/project.mjs';

const times = (count, write) => Array.from({ length: count }, (_, index) => write(index)).join('\n');
const SPENDING = 'for (let i = 0; i < 99; i++) for (let j = 0; j < 99; j++) for (let k = 0; k < 99; k++) String(i + j + k);';
const scan = (t, source, budget = 100_000) => report(project(t, { 'index.js': source }), ['--set', `budget=${budget}`, '--set', 'shortcuts=false']);
const inspect = (source, budget) => analyse({ 'index.js': source }, {}, { budget, shortcuts: false });

test('a small guard keeps its meaning deep inside a run that has stepped down', (t) => {
  const source = `const isKnown = (name) => name === 'a' || name === 'b';
${times(5, (index) => `const step${index} = (name) => step${index + 1}(name);`)}
const step5 = (name) => { if (isKnown(name)) eval(name); };
exports.run = (name) => { ${SPENDING} if (isKnown(name)) eval(name); step0(name); };
exports.lax = (name) => eval(name);`;
  const found = scan(t, source, 1000);
  assert.deepEqual(places(found), ['index.js:9 code-injection']);
  assert.ok(inspect(source, 1000).incomplete.some(({ line }) => line === 8));
});

test('a step down is listed by an inspection, and not by a scan that still has a verdict', (t) => {
  const source = `exports.run = (text) => { ${SPENDING} eval(text); };`;
  const found = scan(t, source, 1000);
  assert.deepEqual([places(found), found.incomplete], [['index.js:1 code-injection'], []]);
  assert.match(inspect(source, 1000).incomplete[0].reason, /with its callees summarised/);
});

test('a sink among a crowd of callees is not reported, and one among a few is', (t) => {
  const source = (count) => `const table = [eval, ${times(count, (index) => `() => ${index},`).replaceAll('\n', ' ')}];\nexports.run = (text) => table[Date.now()](text);`;
  assert.deepEqual([2, 8].map((count) => places(scan(t, source(count))).length), [1, 0]);
});

test('many calls of one callback during loading make few entry points', (t) => {
  const source = `let last;\nconst note = () => last;\nfor (let i = 0; i < 200; i++) setTimeout(note, i);\nexports.set = (value) => { last = value; };`;
  assert.ok(scan(t, source).stats.entryPoints < 10);
});

test('a function that drowns in its receiver is listed if it has met input', (t) => {
  const source = (parameter) => `const items = [${times(4000, (index) => `{ n: ${index} },`).replaceAll('\n', ' ')}];
module.exports = { items, run(${parameter}) {
  ${times(12, () => 'this.items[Date.now()].n++;').replaceAll('\n', ' ')}
  if (text) return eval(text);
} };`;
  const { incomplete } = scan(t, source('text'), 1000);
  assert.deepEqual(incomplete.map(({ line }) => line), [2]);
  assert.match(incomplete[0].reason, /only in part/);
  assert.deepEqual(scan(t, source(''), 1000).incomplete, []);
});

test('a change is sent only to the readers of that side of an object', (t) => {
  const runs = (read) => scan(t, `const list = [];\nlist.title = 'a';\nexports.read = () => ${read};\nexports.write = (i, item) => { list[+i] = item; };`).stats.entryPointRuns;
  assert.ok(runs('list.title') < runs('list[0]'));
});

test('prototype chains that branch and loop are not walked again and again', (t) => {
  const source = `const links = [${'{}, '.repeat(8)}];
for (const link of links) Object.setPrototypeOf(link, links[Date.now()]);
exports.run = (text) => links[0] instanceof Map || links[0].missing || eval(text);`;
  const found = scan(t, source);
  assert.deepEqual([places(found), found.incomplete], [['index.js:3 code-injection'], []]);
});

test('a finding that rested on a guess at a callee is withdrawn once its result is known', (t) => {
  const source = `function fixed(text) { ${times(9, () => 'String(text).trim();').replaceAll('\n', ' ')} return 'a'; }
const first = (text) => second(text), second = (text) => third(text), third = (text) => fixed(text);
exports.run = (text) => { ${SPENDING} eval(first(text)); };`;
  const found = scan(t, source, 1000);
  assert.deepEqual(places(found), []);
  assert.ok(found.stats.entryPointRuns > found.stats.entryPoints);
});

test('a route keeps full precision for as long as its input gets further', (t) => {
  const step = (index) => `function step${index}(text) { ${'String(text).trim(); '.repeat(25)} step${index + 1}(text); }`;
  const source = `${times(12, step)}\nfunction step12(text) { eval(text); }\nrequire('express')().get('/', (req) => step0(req.query.code));`;
  const { findings, stats } = report(project(t, { 'index.js': `${source}\nfunction unused() { ${'String(1); '.repeat(4000)} }` }));
  assert.deepEqual([places({ findings }), stats.entryPoints], [['index.js:13 code-injection'], 1]);
});

test('a copy of many large objects ends with the budget of its run', (t) => {
  const literal = (index) => `{ ${times(200, (key) => `k${index}_${key}: String,`).replaceAll('\n', ' ')} },`;
  const source = (copy) => `const all = [${times(12, literal)}];\nexports.run = (text) => eval(text + ${copy}(all[Date.now()], all[Date.now()]));`;
  const [copying, idle] = ['Object.assign', 'Object.is'].map((copy) => scan(t, source(copy), 1000).stats.steps);
  assert.ok(copying - idle < 20_000, `${copying - idle} steps`);
});
