import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';

import { readCases } from './support/fixtures.mjs';
import { CLI, ROOT, places, project, report, run, sinkline, write } from './support/project.mjs';
import { GIT_ENV, TOOLS, commitAll, git } from './support/tools.mjs';

const SAFE = `exports.list = () => require('./shell').run('ls');\n`;
const UNSAFE = `exports.list = (dir) => require('./shell').run('ls ' + dir);\n`;
const FOUND = ['shell.js:1 command-injection'];

function repository(t, more = {}) {
  const shell = `exports.run = (line) => require('child_process').exec(line);\n`;
  const dir = project(t, { 'index.js': SAFE, 'shell.js': shell, 'old.js': '(0)();', '.gitignore': 'node_modules\n', ...more });
  commitAll(dir);
  return dir;
}

test('--staged analyses what is staged, and reports a sink in an unchanged file', (t) => {
  const dir = repository(t);
  assert.equal(sinkline(dir, ['--staged']).status, 0);
  write(dir, { 'index.js': UNSAFE });
  assert.deepEqual(places(report(dir, ['--staged'])), []);
  git(dir, 'add', 'index.js');
  write(dir, { 'index.js': SAFE, 'package.json': '{ "private": true }' });
  fs.rmSync(path.join(dir, 'shell.js'));
  assert.deepEqual(places(report(dir, ['--staged'])), FOUND);
});

test('--staged does not see untracked files, and works before the first commit and in a subfolder', (t) => {
  const dir = project(t, { 'lib/é a.js': 'exports.run = (code) => eval(code);\n(0)();', 'index.js': `module.exports = require('./lib/é a');` });
  git(dir, 'init');
  git(dir, 'add', 'lib', 'package.json');
  assert.deepEqual(places(report(dir, ['--staged'])), ['lib/é a.js:2 unresolved-call']);
  assert.deepEqual(places(report(path.join(dir, 'lib'), ['--staged'])), ['é a.js:2 unresolved-call']);
});

test('--changed covers the branch and the working tree, but not what happened on the other branch', (t) => {
  const dir = repository(t);
  git(dir, 'branch', 'feature');
  write(dir, { 'old.js': '(1)();' });
  commitAll(dir);
  git(dir, 'switch', 'feature');
  write(dir, { 'index.js': UNSAFE });
  commitAll(dir);
  write(dir, { 'new.js': '(0)();' });
  assert.deepEqual(places(report(dir, ['--changed', 'main'])), ['new.js:1 unresolved-call', ...FOUND]);
  assert.match(sinkline(dir, ['--changed', 'gone']).stderr, /no commit that gone and HEAD share/);
});

test('a named file gets the findings that pass through it, even when another trace is shorter', (t) => {
  const server = `const pass = (x) => x;\nrequire('http').createServer((req) => require('./shell').run(pass(pass(req.url))));`;
  const dir = repository(t, { 'index.js': UNSAFE, 'server.js': server });
  const { findings } = report(dir, [path.join(dir, 'server.js')]);
  assert.deepEqual(findings.map(({ file, trace }) => [file, trace[0].file]), [['shell.js', 'server.js']]);
});

const recipes = new Map(readCases(path.join(ROOT, 'docs/hooks-and-ci.md')).map(({ title, files }) => [title, files]));

/** Sets a recipe of the docs up, then tries a harmless commit and a harmful one. */
function tryRecipe(t, title, install) {
  const dir = repository(t, recipes.get(title));
  fs.mkdirSync(path.join(dir, 'node_modules/.bin'), { recursive: true });
  fs.symlinkSync(CLI, path.join(dir, 'node_modules/.bin/sinkline'));
  for (const tool of ['lint-staged', 'lefthook']) fs.symlinkSync(path.join(TOOLS, '.bin', tool), path.join(dir, 'node_modules/.bin', tool));
  const env = { ...GIT_ENV, CI: '', PRE_COMMIT_HOME: path.join(dir, '.git/cache'), PATH: `${path.join(TOOLS, '.bin')}${path.delimiter}${process.env.PATH}` };
  install(dir, env);
  const commit = (content) => {
    write(dir, { 'index.js': content, 'notes.md': content });
    git(dir, 'add', '--all');
    return run(dir, 'git', ['commit', '--message', 'change'], env);
  };
  const [harmless, harmful] = [commit(`// safe\n${SAFE}`), commit(UNSAFE)];
  assert.equal(harmless.status, 0, harmless.stdout + harmless.stderr);
  assert.notEqual(harmful.status, 0);
  assert.match(harmful.stdout + harmful.stderr, /command-injection/);
}

test('the recipe for husky with lint-staged', (t) => tryRecipe(t, 'husky with lint-staged', (dir, env) => run(dir, 'husky', [], env)));

test('the recipe for lefthook', (t) => tryRecipe(t, 'lefthook', (dir, env) => run(dir, 'lefthook', ['install'], env)));

test('the recipe for pre-commit', (t) =>
  tryRecipe(t, 'pre-commit', (dir, env) => {
    if (run(dir, 'sh', ['-c', 'pre-commit install'], env).status === 0) return;
    // pre-commit needs Python. Without it, the hook's command is run as pre-commit would run it.
    const [, entry] = /entry: (.*)/.exec(recipes.get('pre-commit')['.pre-commit-config.yaml']);
    fs.mkdirSync(path.join(dir, '.git/hooks'), { recursive: true });
    fs.writeFileSync(path.join(dir, '.git/hooks/pre-commit'), `#!/bin/sh\n${entry}\n`, { mode: 0o755 });
  }));
