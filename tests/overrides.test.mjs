import assert from 'node:assert/strict';
import { test } from 'node:test';

import { scan } from '../dist/api.js';
import plugin from '../dist/index.js';
import { project, report, sinkline } from './support/project.mjs';

const SERVER = `require('http').createServer((req, res) => {\n  eval(req.url);\n  require('fs').readFileSync(req.url);\n});\n`;
const levels = (dir, args) => report(dir, args).findings.map(({ rule, severity }) => `${rule} ${severity}`);
const filesOf = ({ findings }) => [...new Set(findings.map(({ file }) => file))];

test('a config that only turns a rule off leaves the others on', (t) => {
  const rules = { 'sinkline/code-injection': 'off' };
  const configs = { '.oxlintrc.json': JSON.stringify({ jsPlugins: ['sinkline'], rules }), 'eslint.config.cjs': `module.exports = [${JSON.stringify({ files: ['*.js'], rules })}];` };
  for (const [name, config] of Object.entries(configs)) assert.deepEqual(levels(project(t, { 'a.js': SERVER, [name]: config })), ['path-traversal error'], name);
});

test('a scan with no rule on says so in every format', (t) => {
  const rules = Object.fromEntries(Object.keys(plugin.configs.recommended.rules).map((name) => [name, 'off']));
  const dir = project(t, { 'a.js': SERVER, '.oxlintrc.json': JSON.stringify({ rules }) });
  for (const format of ['pretty', 'html', 'json', 'sarif', 'github', 'gitlab']) {
    const { stdout, stderr } = sinkline(dir, ['--format', format]);
    assert.match(stdout + stderr, /No rule is on/, format);
  }
  assert.equal(report(dir, ['--rule', 'xss: 2']).notes, undefined);
});

test('--rule overrides the config, in the notations of ESLint', (t) => {
  const dir = project(t, { 'a.js': SERVER, '.oxlintrc.json': '{ "rules": { "sinkline/code-injection": "error" } }' });
  const both = ['code-injection warning', 'path-traversal error'];
  assert.deepEqual(levels(dir, ['--rule', 'sinkline/code-injection: warn', '--rule', 'path-traversal:2']), both);
  assert.deepEqual(levels(dir, ['--rule', '{"sinkline/code-injection": 1, "sinkline/path-traversal": ["error"]}']), both);
  assert.deepEqual(levels(dir, ['--no-config', '--rule', "'sinkline/code-injection': 'off'"]), ['path-traversal error']);
  assert.deepEqual(levels(dir, ['--rule', 'code-injection: [error, {sourceClasses: {remote: false}}]']), []);
  for (const [flag, cause] of [['xss', /needs a rule and its severity/], ['xs: off', /Did you mean "sinkline\/xss"/], ['xss: eror', /Did you mean "error"/]]) {
    assert.match(sinkline(dir, ['--rule', flag]).stderr, cause);
  }
});

const TREE = { 'a.js': SERVER, 'src/b.ts': SERVER, 'src/old/c.js': SERVER, 'src/[id]/d.js': SERVER };

test("--ignore-pattern comes after the config's patterns", (t) => {
  const dir = project(t, { ...TREE, 'eslint.config.cjs': `module.exports = [{ ignores: ['a.js'] }];` });
  assert.deepEqual(filesOf(report(dir, ['--ignore-pattern', 'src/old/', '--ignore-pattern', '**/*.ts'])), ['src/[id]/d.js']);
  assert.deepEqual(filesOf(report(dir, ['--ignore-pattern', 'src/**', '--ignore-pattern', '!a.js'])), ['a.js']);
  assert.deepEqual(filesOf(report(dir, ['--no-config', '--ignore-pattern', 'src'])), ['a.js']);
});

test('a quoted glob chooses files, and one that matches none is a mistake', async (t) => {
  const cwd = project(t, TREE);
  assert.deepEqual(filesOf(report(cwd, ['src/**/*.js'])), ['src/[id]/d.js', 'src/old/c.js']);
  assert.deepEqual(filesOf(report(cwd, ['./*.{js,ts}', 'src/old'])), ['a.js', 'src/old/c.js']);
  assert.deepEqual(filesOf(report(cwd, [`${cwd}/src/*.@(ts|tsx)`])), ['src/b.ts']);
  assert.deepEqual(filesOf(await scan({ cwd, paths: ['src/[id]/*.js'] })), ['src/[id]/d.js']);
  for (const glob of ['src/*.vue', 'gone/*.js']) {
    const { status, stderr } = sinkline(cwd, [glob]);
    assert.deepEqual([status, stderr], [2, `sinkline: no JavaScript or TypeScript files match ${glob}\n`]);
  }
});

test('a declaration that matches nothing is pointed out, with the nearest name', (t) => {
  const dir = project(t, {
    'db.ts': `export function quote(text) { return text; }\nexport const limit = 1;\nexport class Db { query(text) {} }\nexport * from './more';`,
    'more.ts': 'export const audit = () => {};',
    'app.ts': `import { open } from 'queue';\nimport { Db, audit, quote } from './db';\nnew Db().query(quote(open().receive()));\naudit(bridge.send());`,
  });
  const faults = (settings) => (report(dir, Object.entries(settings).flatMap(([key, list]) => ['--set', `${key}=${JSON.stringify(list)}`])).notes ?? []).filter((note) => note.includes('declared'));
  assert.deepEqual(faults({
    sources: [{ module: 'queue', member: 'open().receive()' }, { member: 'bridge.send()' }],
    sinks: [{ module: './db', member: 'Db().query' }, { module: './db', member: 'audit' }],
    sanitizers: [{ module: './db.js', member: 'quote' }],
  }), []);
  assert.deepEqual(faults({
    sources: [{ module: 'qeueu', member: 'open' }, { module: 'queue', member: 'open().recieve()' }, { member: 'brigde.send()' }],
    sinks: [{ module: './db', member: 'Db().qeury' }],
    sanitizers: [{ module: './db', member: 'qoute' }],
  }), [
    'The declared sanitizer `qoute` of `./db` matches nothing: that file has no `qoute`. The nearest name is `quote`.',
    'The declared sink `Db().qeury` of `./db` matches nothing: no code uses `qeury`. The nearest name is `query`.',
    'The declared source `brigde.send()` matches nothing: no code uses `brigde`. The nearest name is `bridge`.',
    'The declared source `open().recieve()` of `queue` matches nothing: no code uses `recieve`. The nearest name is `receive`.',
    'The declared source `open` of `qeueu` matches nothing: no file imports `qeueu`. The nearest name is `queue`.',
  ]);
});
