import assert from 'node:assert/strict';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { test } from 'node:test';

import { ESLint } from 'eslint';

import { addon } from '../dist/addon.js';
import plugin from '../dist/index.js';
import { project, report, write } from './support/project.mjs';
import { eslint, installed, oxlint, summarise } from './support/tools.mjs';

const FILES = {
  'index.js': `const { run } = require('./lib/shell');\nexports.list = (dir) => run('ls ' + dir);\n`,
  'lib/shell.js': `const { exec } = require('child_process');\nexports.run = (line) => exec(line);\nexports.run.missing();\n`,
};
const FOUND = ['lib/shell.js:2:25 command-injection error', 'lib/shell.js:3:1 unresolved-call warning'];
const RULES = plugin.configs.recommended.rules;

for (const name of ['eslint', 'eslint9']) {
  test(`${name}: one file gets the whole project's findings, by import and by require`, (t) => {
    const configs = {
      'eslint.config.mjs': `import sinkline from 'sinkline';\nexport default [sinkline.configs.recommended];`,
      'eslint.config.cjs': `module.exports = [require('sinkline').configs.recommended];`,
    };
    for (const [file, config] of Object.entries(configs)) {
      assert.deepEqual(eslint(installed(t, { ...FILES, [file]: config }), ['lib/shell.js'], name), FOUND);
    }
  });
}

test("it works in ESLint's worker threads", (t) => {
  const more = Object.fromEntries(Array.from({ length: 20 }, (_, index) => [`more/${index}.js`, 'exports.x = 1;']));
  const dir = installed(t, { ...FILES, ...more, 'eslint.config.cjs': `module.exports = [require('sinkline').configs.recommended];` });
  assert.deepEqual(eslint(dir, ['--concurrency', '2']), FOUND);
});

test('the CLI and ESLint agree on a config with overrides, ignores, options and comments', (t) => {
  const code = `eval(process.argv[2]);\n`;
  const dir = installed(t, {
    'eslint.config.mjs': `import sinkline from 'sinkline';
      export default [
        { ignores: ['build/**', '**/*.gen.js', '!keep.gen.js'] },
        { plugins: { sec: sinkline }, rules: { 'sec/code-injection': ['error', { sourceClasses: { local: true }, tests: true }] } },
        { files: ['test/**/*.?(c)js'], ignores: ['test/strict.js'], rules: { 'sec/code-injection': 'warn' } },
        { files: [['scripts/**', '**/*.js']], rules: { 'sec/code-injection': ['error', { sourceClasses: { local: false } }] } },
      ];`,
    ...Object.fromEntries(['a.js', 'build/a.js', 'x/a.gen.js', 'keep.gen.js', 'test/a.cjs', 'test/strict.js', 'scripts/a.js'].map((file) => [file, code])),
    'disabled.js': `// eslint-disable-next-line sec/code-injection\n${code}(0)();`,
    'inline.js': `/* eslint sec/code-injection: "warn" */\n${code}`,
  });
  const expected = ['a.js:1:1 error', 'inline.js:2:1 warning', 'keep.gen.js:1:1 error', 'test/a.cjs:1:1 warning', 'test/strict.js:1:1 error'];
  assert.deepEqual(eslint(dir), expected.map((each) => each.replace(' ', ' code-injection ')));
  assert.deepEqual(summarise(dir, report(dir)), eslint(dir));
});

test('the CLI and oxlint agree on a config with extends, overrides, ignores and a nested config', (t) => {
  const code = `eval(process.argv[2]);\n`;
  const dir = installed(t, {
    ...FILES,
    'base.json': JSON.stringify({ jsPlugins: ['sinkline'], rules: RULES }),
    '.oxlintrc.json': `{
      // Comments are allowed.
      "extends": ["./base.json"],
      "settings": { "sinkline": { "sourceClasses": { "local": true }, "tests": true } },
      "ignorePatterns": ["vendor", "*.gen.js"],
      "overrides": [{ "files": ["*.spec.js"], "excludeFiles": ["strict/**"], "rules": { "sinkline/code-injection": "warn" } }]
    }`,
    'nested/.oxlintrc.json': JSON.stringify({ jsPlugins: ['sinkline'], rules: { 'sinkline/code-injection': ['warn', { sourceClasses: { local: true } }] } }),
    ...Object.fromEntries(['x/vendor/a.js', 'x/a.gen.js', 'x/a.spec.js', 'strict/a.spec.js', 'nested/a.js'].map((file) => [file, code])),
    'a.vue': `<template>\n<p/>\n</template>\n<script>${code}</script>\n<script setup>\n  ${code}</script>\n`,
  });
  const expected = ['a.vue:4:9 error', 'a.vue:7:3 error', 'nested/a.js:1:1 warning', 'strict/a.spec.js:1:1 error', 'x/a.spec.js:1:1 warning'];
  assert.deepEqual(oxlint(dir), [...FOUND, ...expected.map((each) => each.replace(' ', ' code-injection '))].toSorted());
  assert.deepEqual(summarise(dir, report(dir)), oxlint(dir));
});

function editor(dir, settings = {}) {
  const linter = new ESLint({ cwd: dir, overrideConfigFile: true, overrideConfig: [plugin.configs.recommended, { settings: { sinkline: settings } }] });
  return async (file, text = fs.readFileSync(path.join(dir, file), 'utf8')) => {
    const [{ messages }] = await linter.lintText(text, { filePath: file });
    return messages.filter(({ severity }) => severity === 2);
  };
}

test('an unsaved buffer replaces its file, and a change on disk is noticed', async (t) => {
  const dir = project(t, FILES);
  const lint = editor(dir);
  const safe = FILES['index.js'].replace('+ dir', '');
  assert.match((await lint('lib/shell.js'))[0].message, /`dir`.* Trace: index\.js:2 → lib\/shell\.js:2$/);
  await lint('index.js', safe);
  assert.deepEqual(await lint('lib/shell.js'), []);
  await lint('index.js');
  assert.equal((await lint('lib/shell.js')).length, 1);
  write(dir, { 'index.js': safe });
  assert.deepEqual(await lint('lib/shell.js'), []);
  write(dir, { 'server.js': `require('http').createServer((req) => require('./lib/shell').run(req.url));` });
  assert.match((await lint('lib/shell.js'))[0].message, /request's URL/);
  assert.equal((await lint('new.js', `require('http').createServer((req) => eval(req.url));`)).length, 1);
});

test('the project is analysed once, and an edit redoes only what is connected to it', async (t) => {
  const dir = project(t, { ...FILES, 'alone.js': '1;' });
  const lint = editor(dir);
  const analyses = () => JSON.parse(addon().lint(JSON.stringify({ cwd: dir, root: dir, path: 'index.js', settings: {} }))).analyses;
  for (const file of ['index.js', 'lib/shell.js', 'index.js']) await lint(file);
  assert.equal(analyses(), 1);
  await lint('alone.js', '2;');
  assert.equal(analyses(), 2);
});

test('a wrong setting stops the linter with the nearest right one', async (t) => {
  await assert.rejects(editor(project(t, FILES), { sanitisers: [] })('index.js'), /no key "sanitisers"\. Did you mean "sanitizers"\?/);
});

test('every rule has a schema and a page', () => {
  assert.equal(createRequire(import.meta.url)('..'), plugin);
  for (const [name, { meta }] of Object.entries(plugin.rules)) {
    assert.equal(meta.schema[0].additionalProperties, false);
    assert.ok(fs.readFileSync(fileURLToPath(meta.docs.url), 'utf8').startsWith(`# ${name}`));
  }
});

test('a new ESLint process takes its findings from the cache, unless the code has changed', (t) => {
  const routes = Array.from({ length: 200 }, (_, index) => `app.get('/${index}', (req, res) => res.json(req.query.a + ${index}));`);
  const server = (last) => `const app = require('express')();\n${routes.join('\n')}\napp.get('/', (req) => ${last}(req.query.a));\n`;
  const dir = installed(t, { 'index.js': server('eval'), 'eslint.config.cjs': `module.exports = [require('sinkline').configs.recommended];` });
  const folder = path.join(dir, 'node_modules/.cache/sinkline');
  const written = () => fs.readdirSync(folder).map((name) => [name, fs.statSync(path.join(folder, name)).ino]);
  const [first, kept] = [eslint(dir, ['index.js']), written()];
  assert.deepEqual([first.length, kept.length], [1, 2]);
  assert.deepEqual([eslint(dir, ['index.js']), written()], [first, kept]);
  write(dir, { 'index.js': server('String') });
  assert.deepEqual(eslint(dir, ['index.js']), []);
});
