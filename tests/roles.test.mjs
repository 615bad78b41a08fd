import assert from 'node:assert/strict';
import path from 'node:path';
import { test } from 'node:test';

import { eslint, installed, summarise } from './support/tools.mjs';
import { VULNERABLE, places, project, report, sinkline } from './support/project.mjs';

const SERVER = "require('http').createServer((request) => eval(request.url));\n";
const FILES = {
  'index.js': VULNERABLE,
  'util.js': 'exports.run = (code) => eval(code);\n',
  'test/a.js': `${SERVER}require('..').run = () => {};\nrequire('http').createServer((request) => require('../util').run(request.url));\n`,
  'lib/b.test.js': SERVER,
  'vendor/c.js': SERVER,
};
const [PRODUCT, A, B, C] = ['index.js:2 command-injection', 'test/a.js:1 code-injection', 'lib/b.test.js:1 code-injection', 'vendor/c.js:1 code-injection'];
const counts = ({ stats }) => [stats.files, stats.productFiles, stats.testFiles, stats.copiedFiles];
const config = (settings) => JSON.stringify({ settings: { sinkline: settings } });

test('the report and the summary count each role', (t) => {
  const dir = project(t, FILES);
  assert.deepEqual(counts(report(dir)), [5, 2, 2, 1]);
  assert.match(sinkline(dir).stdout, /in 5 files \(2 product, 2 test, 1 copied or generated\)\./);
});

test('tests are analysed when named or asked for, and change no other finding', (t) => {
  const dir = project(t, FILES);
  assert.deepEqual(places(report(dir)), [PRODUCT]);
  assert.deepEqual(places(report(dir, ['--set', 'tests=true'])), [PRODUCT, B, A]);
  assert.deepEqual(places(report(dir, ['.', 'test'])), [PRODUCT, A]);
  assert.deepEqual(places(report(dir, ['lib/b.test.js'])), [B]);
  assert.deepEqual(places(report(dir, ['lib'])), []);
});

test('a copied file or folder that is named is product', (t) => {
  const dir = project(t, FILES);
  for (const named of ['vendor', 'vendor/c.js']) assert.deepEqual(places(report(dir, [named])), [C]);
});

test('the folders above the scanned one give no role', (t) => {
  const dir = project(t, { 'test/vendor/p/package.json': '{ "name": "p" }', 'test/vendor/p/a.js': SERVER });
  assert.deepEqual(counts(report(path.join(dir, 'test/vendor/p'))), [1, 1, 0, 0]);
});

test("the setting roles overrides the guess, from the config's folder", (t) => {
  const roles = { product: ['vendor', 'lib/*.js'], test: ['util.js'], copied: ['*.js', '!util.js'] };
  const dir = project(t, { ...FILES, '.oxlintrc.json': config({ roles }) });
  assert.deepEqual([places(report(dir)), counts(report(dir))], [[B, C], [5, 2, 2, 1]]);
  assert.deepEqual(places(report(path.join(dir, 'lib'))), ['b.test.js:1 code-injection']);
  assert.match(sinkline(dir, ['--set', 'roles.test=["a["]']).stderr, /pattern a\[ cannot be used/);
  assert.match(sinkline(dir, ['--set', 'roles.tests=[]']).stderr, /has no key "tests"/);
});

test('shards merge to the same findings and counts when programs share files', (t) => {
  const cwd = project(t, {
    ...FILES,
    ...Object.fromEntries(['p', 'q', 'r'].map((name) => [`${name}/package.json`, `{ "name": "${name}" }`])),
    'p/index.js': "exports.run = (code) => require('../util').run(code);",
    'q/index.js': "exports.go = (code) => require('../util').run(code); require('../vendor/c');",
    'r/index.js': VULNERABLE,
  });
  for (const args of [[], ['--set', 'tests=true']]) {
    const json = (...more) => sinkline(cwd, ['--no-cache', '-f', 'json', ...args, ...more]).stdout;
    const names = [1, 2, 3].map((index) => `${index}.json`);
    names.forEach((name, index) => json('--shard', `${index + 1}/3`, '-o', name));
    assert.equal(sinkline(cwd, ['merge', ...names]).stdout, json());
  }
});

test('a fingerprint is the same whichever programs are asked about', (t) => {
  const server = (name) => `require('http').createServer((request) => require('./both')[${name}](request.url)).listen(80);`;
  const dir = project(t, { 'both.js': 'module.exports = [\n(code) => eval(code),\n(code) => eval(code),\n];', 'a.js': server(0), 'b.js': server(1) });
  assert.deepEqual(report(dir, ['b.js']).findings, [report(dir).findings[1]]);
});

test('the size limit of a dependency holds for each import by itself', (t) => {
  const sink = 'module.exports = (code) => eval(code);\n';
  const dir = project(t, {
    'index.js': "exports.a = (code) => require('big')(code);\nexports.b = (code) => require('big/small')(code);\n",
    'node_modules/big/index.js': `require('./small');\n${sink}${'// padding\n'.repeat(40_000)}`,
    'node_modules/big/small.js': sink,
  });
  assert.deepEqual(places(report(dir)), ['index.js:2 code-injection']);
});

test('the plugin reports what the CLI does, with and without tests', (t) => {
  for (const tests of [false, true]) {
    const dir = installed(t, {
      ...FILES,
      'scripts/run.js': "require('http').createServer((request) => require('../util').run(request.url));\n",
      'server.js': "require('./util');\nrequire('http').createServer().listen(80);\n",
      'eslint.config.mjs': `import sinkline from 'sinkline';\nexport default [sinkline.configs.recommended, ${config({ tests })}];`,
    });
    assert.equal(eslint(dir).length, tests ? 4 : 2);
    assert.deepEqual(eslint(dir), summarise(dir, report(dir)));
  }
});
