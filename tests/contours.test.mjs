import assert from 'node:assert/strict';
import path from 'node:path';
import { test } from 'node:test';

import { addon } from '../dist/addon.js';
import { analyse } from './soundness/cover.mjs';
import { readCases } from './support/fixtures.mjs';
import { ROOT, places, project, report, run, sinkline, write } from './support/project.mjs';

/** The names are in no known order, so that the main analysis alone mixes up what is copied. */
const MIXIN = `function mix(to, from) {
  const names = Object.keys(from).sort(() => Math.random() - 0.5);
  for (const name of names) to[name] = from[name];
  return to;
}
const f = { x: function a() {}, y: function b() {} };
const g = { x: function c() {} };
const h = mix({}, f);
h.x();
g.x();`;

function mixedIn(settings, source = MIXIN) {
  const { calls, incomplete } = analyse({ 'a.js': source }, { calls: true, wholeProgram: true }, { refinement: false, ...settings });
  return [calls.filter(({ site }) => site.line === 9).map(({ callee }) => callee.name).join(), incomplete.map(({ reason }) => reason).join()];
}

test('a contour leaves the one right function of a mixin, and an unsound one says so', () => {
  assert.deepEqual(mixedIn({ contour: 'none' }), ['a,b', '']);
  assert.deepEqual(mixedIn({ contour: 'field' }), ['a', 'was confined to a contour that leaves some executions out']);
  const copying = MIXIN.replace('Object.keys(from).sort(() => Math.random() - 0.5)', "[Math.random() < 0.5 ? 'x' : 'y']");
  assert.deepEqual([mixedIn({ contour: 'none' }, copying), mixedIn({ contour: 'propagation' }, copying)], [['a,b', ''], ['a', '']]);
});

test('auto adds no second contour, even to what has run over its budget', () => {
  assert.deepEqual(mixedIn({ contour: 'auto' }), ['a,b', '']);
  const costly = MIXIN.replace('h.x();', 'for (let i = 0; i < 500; i++) for (let j = 0; j < 500; j++); h.x();');
  const [callees, reasons] = mixedIn({ contour: 'auto', budget: 1000, shortcuts: false }, costly);
  assert.deepEqual([callees, reasons], ['a,b', 'ran over its step budget and was analysed with its callees summarised']);
  const [confined, both] = mixedIn({ contour: 'field', budget: 1000, shortcuts: false }, costly);
  assert.equal(confined, 'a');
  assert.match(both, /ran over its step budget.*and was confined/);
});

test('the modes scale the budget, unless it is given', (t) => {
  const cwd = project(t, { 'index.js': `exports.run = (text) => { ${'for (let i = 0; i < 30; i++) String(i);'.repeat(1000)} eval(text); };` });
  const steps = (...args) => report(cwd, ['--set', 'shortcuts=false', '--set', 'contour=none', ...args]).stats.steps;
  const [fast, usual, deep] = ['fast', 'default', 'deep'].map((mode) => steps('--mode', mode));
  assert.ok(fast < usual && usual < deep, [fast, usual, deep].join());
  assert.deepEqual([13_333, 40_000, 200_000].map((budget) => steps('--mode', 'fast', '--set', `budget=${budget}`)), [fast, usual, deep]);
});

test('no mode chooses a contour', (t) => {
  const cwd = project(t, { 'index.js': MIXIN });
  const confinements = (...args) => report(cwd, ['--set', 'refinement=false', ...args]).stats.confinements;
  assert.deepEqual([confinements('--mode', 'fast'), confinements('--mode', 'deep'), confinements('--mode', 'fast', '--set', 'contour=field')], [0, 0, 1]);
  assert.match(sinkline(cwd, ['--mode', 'quick']).stderr, /cannot be "quick"/);
});

test('a trace confines the analysis to what a test run executed', (t) => {
  const library = `// é😀
exports.render = (text, mode) => {
  if (mode === 'sum') return eval(text);
  return Function(text);
};
exports.unused = (text) => eval(text);
`;
  const cwd = project(t, { 'index.js': library, 'check.cjs': "require('.').render('1 + 1', 'sum');" });
  run(cwd, process.execPath, ['check.cjs'], { NODE_V8_COVERAGE: path.join(cwd, 'recorded') });
  const traced = () => report(cwd, ['--set', 'contour=trace', '--set', 'coverage=recorded']);
  assert.equal(report(cwd).findings.length, 3);
  assert.deepEqual(places(traced()), ['index.js:3 code-injection']);
  assert.deepEqual(traced().incomplete, []);
  const inspected = JSON.parse(addon().inspect(JSON.stringify({ cwd, paths: ['.'], settings: { contour: 'trace', coverage: 'recorded' } }), '{}'));
  assert.deepEqual(new Set(inspected.incomplete.map(({ line }) => line)), new Set([2, 6]));
  write(cwd, { 'index.js': `${library}// edited since\n` });
  assert.equal(traced().findings.length, 3);
});

test('a trace that is missing or damaged is an error that says so', (t) => {
  const cwd = project(t, { 'index.js': '', 'empty/notes.txt': '', 'cut/coverage-1.json': '{"result":[' });
  const faults = [[[], /needs the setting `coverage`/], [['coverage=absent'], /absent cannot be read/], [['coverage=empty'], /no file that Node wrote/], [['coverage=cut'], /coverage-1.json cannot be read/]];
  for (const [more, message] of faults) assert.match(sinkline(cwd, ['contour=trace', ...more].flatMap((each) => ['--set', each])).stderr, message);
});

test('sending a change only to its uses gives what sending it everywhere does', async (t) => {
  const runs = { sparse: 0, dense: 0 };
  for (const page of ['language.md', 'modules.md', 'node.md', 'pollution.md']) {
    for (const { title, files } of readCases(path.join(ROOT, 'tests/fixtures', page))) {
      const cwd = project(t, files);
      const scanned = async (dense) => JSON.parse((await addon().scan(JSON.stringify({ cwd, paths: ['.'], settings: { dense } }), '["json",{}]')).output);
      const [sparse, dense] = [await scanned(false), await scanned(true)];
      assert.deepEqual(places(sparse), places(dense), title);
      runs.sparse += sparse.stats.entryPointRuns;
      runs.dense += dense.stats.entryPointRuns;
    }
  }
  assert.ok(runs.sparse < runs.dense * 0.9, JSON.stringify(runs));
});
