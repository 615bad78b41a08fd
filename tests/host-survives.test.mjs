import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';

import { ESLint } from 'eslint';

import { addon } from '../dist/addon.js';
import plugin from '../dist/index.js';
import { ROOT, VULNERABLE, project, run } from './support/project.mjs';
import { OXLINT, TOOLS, installed } from './support/tools.mjs';

const SERVER = `require('http').createServer((req) => eval(req.url));\n`;
const linterIn = (cwd, ...more) => new ESLint({ cwd, overrideConfigFile: true, overrideConfig: [plugin.configs.recommended, ...more] });
const brief = ({ messages }) => messages.map(({ line, ruleId }) => `${line} ${ruleId}`);

const blocksOf = (pattern, filename) => ({
  preprocess: (text) => Array.from(text.matchAll(pattern), ([, block]) => ({ text: block, filename })),
  postprocess: (lists) => lists.flat(),
});

test('a code block of a document is checked by itself, and changes no other file', async (t) => {
  const examples = [SERVER, `require('http').createServer((req) => require('./lib').run(req.url));\n`];
  const dir = project(t, { 'README.md': examples.map((code) => `~~~js\n${code}~~~\n`).join(''), 'lib.js': VULNERABLE });
  const linter = linterIn(dir, { files: ['**/*.md'], processor: blocksOf(/~~~js\n([^]*?)~~~/g, 'block.js') });
  assert.equal(brief((await linter.lintFiles('README.md'))[0])[0], '1 sinkline/code-injection');
  assert.deepEqual(brief((await linter.lintFiles('lib.js'))[0]), []);
});

test('a script that a processor cuts from a page is checked as part of the page', async (t) => {
  const dir = project(t, { 'index.html': `<p>\n<script>const text = location.hash;</script>\n<script>\ndocument.write(text);</script>\n` });
  const linter = linterIn(dir, { files: ['**/*.html'], processor: blocksOf(/<script>([^]*?)<\/script>/g, 'script.js') });
  assert.deepEqual(brief((await linter.lintFiles('index.html'))[0]), ['2 sinkline/xss']);
});

test('no file name stops ESLint', async (t) => {
  const linter = linterIn(project(t, { 'notes.txt': '', 'folder.js/a.txt': '' }));
  for (const filePath of ['notes.txt/0.js', 'gone/deep/a.js', 'folder.js', `${'a'.repeat(300)}/a.js`, 'a\ud800.js', 'a\n#?%.js']) {
    assert.deepEqual(brief((await linter.lintText(SERVER, { filePath }))[0]).filter((it) => !it.startsWith('1 sinkline')), [], filePath);
  }
  assert.deepEqual(brief((await linter.lintText(SERVER, { filePath: 'notes.txt/0.js' }))[0]), ['1 sinkline/code-injection']);
});

test('a failure of the addon is one problem in the file, beside those of other rules', async (t) => {
  t.mock.method(addon(), 'lint', () => {
    throw new Error('internal error: boom');
  });
  const [{ messages }] = await linterIn(project(t, {}), { rules: { 'no-eval': 'error' } }).lintText(SERVER, { filePath: 'a.js' });
  assert.deepEqual(messages.map(({ message }) => message.split(' can be')[0]), ['Sinkline could not check this file: internal error: boom', '`eval`']);
});

function assertBothLintersSay(dir, cause) {
  for (const linter of [path.join(TOOLS, 'eslint/bin/eslint.js'), OXLINT]) {
    const { status, stdout } = run(dir, process.execPath, [linter, '--format', 'json', 'index.js']);
    assert.equal(status, 1, stdout);
    assert.match(stdout, cause);
    assert.match(stdout, /no-debugger/);
    assert.doesNotMatch(stdout, /Error running JS plugin/);
  }
}

const setUp = (settings) => ({
  'index.js': `${VULNERABLE}debugger;`,
  'eslint.config.cjs': `module.exports = [require('sinkline').configs.recommended, ${JSON.stringify({ settings, rules: { 'no-debugger': 2 } })}];`,
  '.oxlintrc.json': JSON.stringify({ jsPlugins: ['sinkline'], settings, rules: { 'sinkline/command-injection': 'error', 'no-debugger': 'error' } }),
});

test('a missing baseline or module stops neither linter', (t) => {
  assertBothLintersSay(installed(t, setUp({ sinkline: { baseline: 'gone.json' } })), /could not check this file: the baseline .* does not exist/);
  assertBothLintersSay(installed(t, setUp({ sinkline: { sinks: [{ module: './gone.js' }] } })), /could not check this file: .*gone\.js, which is no file/);
});

test('nor does a missing binary', (t) => {
  const dir = project(t, setUp({}));
  for (const name of ['package.json', 'settings.schema.json', 'dist', 'rules-docs']) {
    fs.cpSync(path.join(ROOT, name), path.join(dir, 'node_modules/sinkline', name), { recursive: true });
  }
  assertBothLintersSay(dir, /could not check this file: Sinkline's binary for .* is missing/);
});
