import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';

import { scan } from '../dist/api.js';
import { ROOT, places, project, run } from './support/project.mjs';

const MODELS = path.join(ROOT, 'crates/models/models');
const SHOP = path.join(ROOT, 'examples/shop');

const filesOf = (folder) =>
  fs.readdirSync(folder, { recursive: true }).filter((name) => fs.statSync(path.join(folder, name)).isFile());
const shopWithout = (form) => {
  const route = new RegExp(String.raw`^\w+\.\w+\('/${form}/[\s\S]*?^}\);`, 'gm');
  const read = (name) => fs.readFileSync(path.join(SHOP, name), 'utf8').replace(route, '');
  return Object.fromEntries(filesOf(SHOP).map((name) => [name, read(name)]));
};

test('the list of libraries is current', () => {
  const { status, stderr } = run(ROOT, process.execPath, ['scripts/list-models.mjs', '--check']);
  assert.equal(status, 0, stderr);
});

test('every model has a page of fixtures', () => {
  assert.deepEqual(filesOf(path.join(ROOT, 'tests/models')), filesOf(MODELS).map((file) => file.replace(/json$/, 'md')));
});

test('every modelled module can be installed by itself, and hides its files', async (t) => {
  const modules = filesOf(MODELS)
    .flatMap((file) => Object.keys(JSON.parse(fs.readFileSync(path.join(MODELS, file), 'utf8')).modules ?? {}))
    .flatMap((names) => names.split(' '))
    ;
  const files = modules.flatMap((name, index) => [
    ...(/^[\w@/-]+$/.test(name) ? [[`node_modules/${name}/index.js`, 'exports.undescribed = 1;']] : []),
    [`use-${index}.js`, `require('${name}').undescribed();\n`],
  ]);
  const report = await scan({ cwd: project(t, Object.fromEntries(files)) });
  assert.deepEqual([places(report), report.incomplete], [[], []]);
});

test('all the models can be installed together', async (t) => {
  const first = (file) => Object.keys(JSON.parse(fs.readFileSync(path.join(MODELS, file), 'utf8')).modules ?? {})[0];
  const names = filesOf(MODELS).flatMap((file) => first(file)?.split(' ')[0] ?? []);
  const text = `${names.map((name) => `require('${name}');`).join('')}\neval(location.hash + localStorage + Deno);`;
  assert.deepEqual(places(await scan({ cwd: project(t, { 'index.js': text }) })), ['index.js:2 code-injection']);
});

test('a finding in a dependency is at the call, and its trace goes on to the sink', async (t) => {
  const cwd = project(t, {
    'node_modules/reports/index.js': `const pool = new (require('pg').Pool)();\nexports.find = (name) =>\n  pool.query('SELECT ' + name);\n`,
    'index.js': `require('express')().get('/', (req) =>\n  require('reports').find(req.query.name));\n`,
  });
  const report = await scan({ cwd });
  assert.deepEqual(places(report), ['index.js:2 sql-injection']);
  const { file, line } = report.findings[0].trace.at(-1);
  assert.deepEqual([file, line], ['node_modules/reports/index.js', 3]);
});

test('each vulnerable route of the example service is reported', async () => {
  const report = await scan({ cwd: SHOP, config: false });
  assert.deepEqual(places(report), [
    'src/routes/accounts.ts:11 nosql-injection',
    'src/routes/accounts.ts:19 open-redirect',
    'src/routes/catalogue.ts:19 regex-injection',
    'src/routes/catalogue.ts:29 xss',
    'src/routes/files.ts:13 path-traversal',
    'src/routes/files.ts:21 command-injection',
    'src/routes/partners.ts:6 ssrf',
    'src/stores.ts:8 sql-injection',
  ]);
  assert.deepEqual(report.incomplete, []);
  assert.equal(report.findings.at(-1).trace[0].file, 'src/middleware/tenant.ts');
});

test('its safe routes alone are clean, and its vulnerable ones alone are not', async (t) => {
  assert.deepEqual(places(await scan({ cwd: project(t, shopWithout('unsafe')) })), []);
  assert.equal((await scan({ cwd: project(t, shopWithout('safe')) })).findings.length, 8);
});

test('a service with many routes behind middleware keeps full precision', async (t) => {
  const times = (count, line) => Array.from({ length: count }, (_, index) => line(index)).join('\n');
  const text = `const app = require('express')();
${times(10, (index) => `app.use((req, res, next) => { if (!req.get('a')) return next(); req.p${index} = req.query.a; next(); });`)}
${times(300, (index) => `app.get('/${index}', (req, res) => res.send(req.p${index % 20}));`)}`;
  const report = await scan({ cwd: project(t, { 'index.js': text }) });
  assert.deepEqual([report.findings.length, report.incomplete], [150, []]);
});
