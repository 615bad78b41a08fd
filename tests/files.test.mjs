import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';

import { VULNERABLE, places, project, report, sinkline } from './support/project.mjs';

const TEXT = `// café\nexports.run = (code) => {\n  const note = 'é'; eval(code);\n};\n`;
const spots = (dir) => report(dir).findings.map(({ line, column, endColumn }) => [line, column, endColumn]);

test('a file gives the same finding however it was saved', (t) => {
  const forms = {
    'a byte-order mark': `\ufeff${TEXT}`,
    'UTF-16 LE': Buffer.from(`\ufeff${TEXT}`, 'utf16le'),
    'UTF-16 BE': Buffer.from(`\ufeff${TEXT}`, 'utf16le').swap16(),
    'UTF-16 without a mark': Buffer.from(TEXT, 'utf16le'),
    'Latin-1': Buffer.from(TEXT, 'latin1'),
    CRLF: TEXT.replaceAll('\n', '\r\n'),
    CR: TEXT.replaceAll('\n', '\r'),
    'a mark and a shebang': TEXT.replace('// café', '\ufeff#!/usr/bin/env node'),
    JSX: `${TEXT}<b>it's</b>;`,
  };
  for (const [form, content] of Object.entries(forms)) assert.deepEqual(spots(project(t, { 'index.js': content })), [[3, 21, 31]], form);
  assert.deepEqual(spots(project(t, { 'index.js': TEXT.replace("'é'", "'🎉'") })), [[3, 22, 32]]);
  assert.deepEqual(spots(project(t, { 'index.js': TEXT, 'package.json': '\ufeff{ "name": "p" }' })), [[3, 21, 31]]);
});

test('paths may have spaces, brackets and accents', (t) => {
  const file = 'my app/[id] (é)/{a}.js';
  const dir = project(t, { 'index.js': `module.exports = require('./${file}');`, [file]: VULNERABLE });
  assert.deepEqual(places(report(dir, [file])), [`${file}:2 command-injection`]);
});

test('files that are no source code are named, and do no harm', (t) => {
  const packet = Buffer.concat([Buffer.from([0x47, 0x40, 0, 0x10, 0, 0, 0xb0, 0x0d, 0, 1, 0xc1, 0, 0]), Buffer.alloc(175, 0xff)]);
  const dir = project(t, {
    'index.js': VULNERABLE,
    'video.ts': Buffer.concat(Array.from({ length: 50 }, () => packet)),
    'zeros.js': Buffer.alloc(4096),
    'folder.js/empty.js': '',
    'huge.js': '',
    'sub/package.json': '{ "name": ',
    'sub/a.js': '',
  });
  fs.truncateSync(path.join(dir, 'huge.js'), 65 << 20);
  for (const [name, target] of [['loop', '.'], ['self.js', 'self.js'], ['dangling.js', 'gone.js'], ['twin.js', 'index.js']]) {
    fs.symlinkSync(target, path.join(dir, name));
  }
  const result = report(dir);
  assert.deepEqual(places(result), ['index.js:2 command-injection']);
  assert.deepEqual(result.incomplete.map(({ file, reason }) => `${file} ${reason.split(/[:,]/)[0]}`), [
    'dangling.js cannot be read',
    'huge.js is larger than the limit of 64 MB',
    'self.js cannot be read',
    'sub/package.json is not valid JSON',
    'video.ts is a binary file',
    'zeros.js is a binary file',
  ]);
});

test('input that is nested too deeply is refused, and overflows no stack', (t) => {
  const deep = (open, middle = '1', close = '') => open.repeat(200_000) + middle + close.repeat(200_000);
  const files = {
    'brackets.js': deep('[', '', ']'),
    'masked.js': deep('["]",', '', ']'),
    'not.js': deep('!'),
    'sum.js': deep('1+'),
    'arrows.js': deep('x=>'),
    'members.js': `x${deep('.y', '')}`,
    'else.js': deep('if(x);else '),
    'jsx.js': deep('<a>', '', '</a>'),
    'types.ts': `let x: ${deep('A<', 'B', '>')};`,
    'finally.js': `${'try{}finally{'.repeat(60)}x()${'}'.repeat(60)}`,
  };
  const result = report(project(t, { ...files, 'index.js': VULNERABLE }), ['--set', 'roles.product=["*"]']);
  assert.deepEqual(places(result), ['index.js:2 command-injection']);
  assert.deepEqual(result.incomplete.filter(({ reason }) => /nested/.test(reason)).map(({ file }) => file), Object.keys(files).toSorted());
});

test('deep input within the limits is analysed', (t) => {
  const nest = (open, middle, close, depth = 2000) => open.repeat(depth) + middle + close.repeat(depth);
  const bodies = [nest('[', 'eval(code)', ']'), nest('while(code){', 'eval(code)', '}', 300), nest('(()=>{', 'eval(code)', '})()'), `eval(code${'+1'.repeat(9000)})`];
  for (const body of bodies) {
    assert.deepEqual(places(report(project(t, { 'index.js': `exports.run = (code) => { ${body} };` }), ['--audit'])), ['index.js:1 code-injection'], body.slice(0, 20));
  }
});

test('a minified line is shown only around the finding', (t) => {
  const { stdout } = sinkline(project(t, { 'index.js': `${'x=1;'.repeat(5000)}exports.a=c=>eval(c);${'x=1;'.repeat(5000)}` }));
  assert.match(stdout, /index\.js:1:20014/);
  assert.ok(stdout.split('\n').every((line) => line.length < 200));
});

test('the files that steer a scan are read however they were saved', (t) => {
  const files = {
    'package.json': '{ "name": "p", "description": "café", "main": "start.js" }',
    'tsconfig.json': '// café\n{ "compilerOptions": { "paths": { "own": ["./code"] } } }',
    'code/package.json': '{ "description": "café", "main": "run.js" }',
    '.gitignore': '# café\nignored.js\n',
  };
  const forms = {
    'a byte-order mark': (text) => `\ufeff${text}`,
    'UTF-16 LE': (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
    'UTF-16 BE': (text) => Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
    'Latin-1': (text) => Buffer.from(text, 'latin1'),
    CRLF: (text) => text.replaceAll('\n', '\r\n'),
  };
  for (const [form, save] of Object.entries(forms)) {
    const saved = Object.fromEntries(Object.entries(files).map(([name, text]) => [name, save(text)]));
    const result = report(project(t, { ...saved, 'start.js': "module.exports = require('own');", 'code/run.js': VULNERABLE, 'ignored.js': '(' }));
    assert.deepEqual([places(result), result.incomplete], [['code/run.js:2 command-injection'], []], form);
  }
});

test('a scan inside one package follows input into a sibling that is neither linked nor built', (t) => {
  const workspaces = { 'package.json': '{ "workspaces": ["apps/*", "libs/**"] }', 'pnpm-workspace.yaml': "packages:\n  - apps/*\n  - 'libs/**' # All.\ncatalog: {}\n" };
  for (const [name, content] of Object.entries(workspaces)) {
    const dir = project(t, {
      [name]: content,
      'apps/web/package.json': '{ "name": "web", "private": true, "dependencies": { "shell": "*" } }',
      'apps/web/main.js': "const shell = require('shell');\nrequire('express')().get('/', (req) => shell.run(req.query.line));",
      'libs/node/shell/package.json': '{ "name": "shell", "main": "target/run.js" }',
      'libs/node/shell/tsconfig.json': '{ "compilerOptions": { "outDir": "target", "rootDir": "code" } }',
      'libs/node/shell/code/run.ts': VULNERABLE,
    });
    assert.deepEqual(places(report(path.join(dir, 'apps/web'))), ['main.js:2 command-injection'], name);
  }
});
