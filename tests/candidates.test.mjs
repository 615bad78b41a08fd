import assert from 'node:assert/strict';
import { test } from 'node:test';

import { addon } from '../dist/addon.js';
import { VULNERABLE, places, project } from './support/project.mjs';

const SURVEYED = { alwaysSurvey: true };
const WHOLE = { contour: 'none' };

const times = (count, write) => Array.from({ length: count }, (_, index) => write(index)).join(' ');
const SPENDING = 'for (let i = 0; i < 99; i++) for (let j = 0; j < 99; j++) for (let k = 0; k < 99; k++) String(i + j + k);';
const harmless = (count) => times(count, (index) => `exports.f${index} = (text) => String(text).trim().split(',').length + ${index};`);

/** Without shortcuts, all the work shows in `stats.steps`. */
async function scan(t, files, settings = SURVEYED) {
  const request = { cwd: project(t, files), paths: ['.'], settings: { shortcuts: false, ...settings } };
  return JSON.parse((await addon().scan(JSON.stringify(request), '["json",{}]')).output);
}
const steps = async (...args) => (await scan(...args)).stats.steps;

test('code that holds no candidate takes no steps', async (t) => {
  const files = { 'index.js': `${harmless(20)} exports.list = () => require('child_process').exec('ls');` };
  assert.equal(await steps(t, files), 0);
  assert.ok((await steps(t, files, WHOLE)) > 100);
});

test('a small program is interpreted whole, and a large one is not unless `all` asks for it', async (t) => {
  const [small, large] = [20, 2000].map((count) => ({ 'index.js': harmless(count) }));
  assert.equal(await steps(t, small, {}), await steps(t, small, WHOLE));
  assert.equal(await steps(t, large, {}), 0);
  assert.ok((await steps(t, large, { all: true })) > 10_000);
});

test('a module that no candidate needs is not initialised', async (t) => {
  const files = (body) => ({ 'index.js': `${VULNERABLE}require('./tables');`, 'tables.js': body });
  const [idle, busy] = [await scan(t, files('')), await scan(t, files(SPENDING))];
  assert.deepEqual([places(busy), busy.stats.steps], [['index.js:2 command-injection'], idle.stats.steps]);
  assert.ok((await steps(t, files(SPENDING), WHOLE)) > (await steps(t, files(''), WHOLE)) + 1000);
});

const LEFT_OUT_WRITES = {
  'a flag': ['let ready = false;', 'ready = true;', 'if (ready)'],
  'a property': ['const state = { ready: false };', 'state.ready = true;', 'if (state.ready)'],
  'a list': ['const hosts = [];', "hosts.push('a');", 'for (const host of hosts)'],
  'a set': ['const hosts = new Set();', "hosts.add('a');", 'for (const host of hosts)'],
};
for (const [name, [declaration, change, condition]] of Object.entries(LEFT_OUT_WRITES)) {
  test(`${name} that only left-out code writes to does not make a sink dead`, async (t) => {
    const files = (body) => ({ 'index.js': `${declaration}\nexports.start = () => { ${body} };\nexports.run = (code) => { ${condition} eval(code); };` });
    const found = await scan(t, files(change));
    assert.deepEqual(places(found), ['index.js:3 code-injection']);
    assert.equal(await steps(t, files(`${SPENDING} ${change}`)), found.stats.steps);
    assert.deepEqual(places(await scan(t, files(''))), []);
  });
}

test("a call on an opaque receiver falls back on the survey's callees", async (t) => {
  const files = (argument) => ({
    'package.json': '{ "name": "server", "private": true }',
    'reports.js': `module.exports = class Reports {\n  renderReport(name) { require('child_process').exec('render ' + ${argument}); }\n};`,
    'index.js': `require('./reports');
module.exports = ({ reports }) => require('http').createServer((request) => reports.renderReport(request.url)).listen(80);`,
  });
  assert.deepEqual(places(await scan(t, files('name'))), ['reports.js:2 command-injection']);
  assert.deepEqual(places(await scan(t, files('Number(name)'))), []);
});

test('an installed package is followed only when input is handed to it', async (t) => {
  const files = (argument, startup = '') => ({
    'index.js': `${VULNERABLE}const runner = require('runner');\nexports.other = (input) => runner.run(${argument});`,
    'node_modules/runner/package.json': '{ "name": "runner", "version": "1.0.0" }',
    'node_modules/runner/index.js': `${startup}\n${VULNERABLE}`,
  });
  assert.deepEqual(places(await scan(t, files('input'))), ['index.js:2 command-injection', 'index.js:4 command-injection']);
  // A small program is interpreted whole, but without the packages that it hands nothing.
  for (const settings of [SURVEYED, {}]) {
    const [idle, busy] = [await scan(t, files("'.'"), settings), await scan(t, files("'.'", SPENDING), settings)];
    assert.deepEqual([places(busy), busy.stats.steps], [['index.js:2 command-injection'], idle.stats.steps]);
  }
  assert.ok((await steps(t, files("'.'", SPENDING), WHOLE)) > (await steps(t, files("'.'"), WHOLE)) + 1000);
});

test('a misspelt export is an unresolved call, though no input is near', async (t) => {
  const files = (name) => ({
    'index.js': `const shapes = require('./shapes');\nexports.size = () => shapes.${name}(2);`,
    'shapes.js': 'exports.area = (radius) => Math.PI * radius ** 2;',
  });
  assert.deepEqual(places(await scan(t, files('aera'))), ['index.js:2 unresolved-call']);
  assert.deepEqual(places(await scan(t, files('area'))), []);
});

test('costly handlers beside a candidate do not change its findings', async (t) => {
  // The first call is safe only while the two are told apart, which takes full precision.
  const files = (count) => ({
    'index.js': `const app = require('express')();
function pick(text, isRaw) { ${times(9, () => 'String(text).trim();')} return isRaw ? text : 'a'; }
const choose = (text, isRaw) => pick(text, isRaw);
${times(count, (index) => `app.get('/costly${index}', (request) => { eval(request.query.code); ${SPENDING} });`)}
app.get('/', (request) => {
  eval(choose(request.query.code, false));
  eval(choose(request.query.code, true));
});`,
  });
  const [alone, crowded] = [await scan(t, files(0)), await scan(t, files(40))];
  assert.deepEqual(places(alone), ['index.js:7 code-injection']);
  assert.deepEqual(crowded.findings.filter(({ line }) => line !== 4), alone.findings);
  assert.ok(crowded.stats.steps > 100 * alone.stats.steps);
});

test('an abandoned candidate is listed, unless a higher budget decides it', async (t) => {
  const files = {
    'index.js': `const items = [${times(4000, (index) => `{ n: ${index} },`)}];
module.exports = { items, run(text) {
  ${times(12, () => 'this.items[Date.now()].n++;')}
  if (text) return eval(text);
} };`,
  };
  const [short, ample] = [await scan(t, files, { ...SURVEYED, budget: 1000 }), await scan(t, files, { ...SURVEYED, budget: 10_000_000 })];
  assert.deepEqual(short.incomplete.map(({ line }) => line), [2]);
  assert.match(short.incomplete[0].reason, /only in part: a higher `budget` can help/);
  assert.deepEqual([places(ample), ample.incomplete], [['index.js:4 code-injection'], []]);
});

test('a vendored copy of a library gets its model, and a plugin of it does not', async (t) => {
  const files = (name) => ({
    'index.js': `import query from './vendor/${name}';\nquery('#title').html(location.hash);`,
    [`vendor/${name}`]: 'export default () => ({ html() {} });',
  });
  for (const settings of [SURVEYED, WHOLE]) {
    assert.deepEqual(places(await scan(t, files('jquery-3.7.1.min.js'), settings)), ['index.js:2 xss']);
    assert.deepEqual(places(await scan(t, files('jquery.tooltip.js'), settings)), []);
  }
});
