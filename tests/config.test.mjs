import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';

import { scan } from '../dist/api.js';
import { HELP } from '../dist/cli/options.js';
import { ROOT, VULNERABLE, places, project, report, sinkline } from './support/project.mjs';
import { TOOLS, link } from './support/tools.mjs';

const FOUND = ['index.js:2 command-injection'];
const WARN = `{ rules: { 'sinkline/command-injection': 'warn' } }`;
const severities = (dir, args) => report(dir, args).findings.map(({ severity }) => severity);

test('each kind of config file is read, however it was saved', (t) => {
  const jsonc = `{ /* a comment */ "rules": { "sinkline/command-injection": 1, }, }`;
  const configs = {
    '.oxlintrc.json': `\ufeff${jsonc}`,
    '.oxlintrc.jsonc': Buffer.from(`\ufeff${jsonc}`, 'utf16le'),
    'oxlint.config.mjs': `export default { extends: [${WARN}] };`,
    'eslint.config.js': `\ufeffconsole.log('noise'); module.exports = Promise.resolve([${WARN}]);`,
    'eslint.config.ts': `const config: object[] = [${WARN}]; export default config;`,
  };
  for (const [name, config] of Object.entries(configs)) {
    const dir = project(t, { 'index.js': VULNERABLE, [name]: config });
    link(dir, 'jiti', path.join(TOOLS, 'jiti'));
    assert.deepEqual(severities(dir), ['warning'], name);
  }
});

test('--config chooses a file, and --no-config runs none', (t) => {
  const dir = project(t, {
    'index.js': VULNERABLE,
    'eslint.config.js': `require('fs').writeFileSync('ran', ''); module.exports = [];`,
    'conf/lint.mjs': `export default [${WARN}];`,
  });
  assert.deepEqual(severities(dir, ['--config', 'conf/lint.mjs']), ['warning']);
  assert.deepEqual(severities(dir, ['--no-config']), ['error']);
  assert.ok(!fs.existsSync(path.join(dir, 'ran')));
});

test('a config that is not about Sinkline leaves the defaults, even if it cannot be loaded', (t) => {
  const files = { 'index.js': VULNERABLE, 'old/a.js': '(0)();' };
  assert.deepEqual(places(report(project(t, { ...files, 'eslint.config.js': `module.exports = [{ ignores: ['old/'] }];` }))), FOUND);
  const { status, stderr } = sinkline(project(t, { ...files, 'eslint.config.js': `require('absent');` }));
  assert.equal(status, 1);
  assert.match(stderr, /could not be loaded.*goes on without it/);
});

test('a mistake is shown with its place and the nearest right word', (t) => {
  const settings = (text) => `{\n"settings": { "sinkline": {\n${text}\n} } }`;
  const mistakes = [
    [settings('"sourceClases": {}'), /\.oxlintrc\.json:3: settings\.sinkline has no key "sourceClases"\. Did you mean "sourceClasses"\?/],
    [settings('"sinks": [{ "module": "a", "kind": "comand" }]'), /:3: settings\.sinkline\.sinks\[0\]\.kind cannot be "comand"\. Did you mean "command"\?/],
    [settings('"sourceClasses": { "api": "false" }'), /must be a boolean or an array, not "false"\. Did you mean false\?/],
    [settings('"sinks": [{ "argument": 0 }]'), /needs "module" or "member"/],
    [settings('"sinks": [{ "module": "./gone.js" }]'), /\.\/gone\.js, which is no file/],
    ['{\n"rules": { "sinkline/comand-injection": 2 } }', /:2: there is no rule .* Did you mean "sinkline\/command-injection"\?/],
    ['{ "rules": { "sinkline/code-injection": "eror" } }', /Did you mean "error"\?/],
    ['{ "jsPlugins": ["sinkline"]\n"rules": {} }', /\.oxlintrc\.json:2 is not valid JSON/],
  ];
  for (const [config, message] of mistakes) {
    const { status, stderr } = sinkline(project(t, { 'index.js': VULNERABLE, '.oxlintrc.json': config }));
    assert.equal(status, 2, config);
    assert.match(stderr, message);
  }
});

test('--set overrides one setting and keeps the rest', (t) => {
  const config = JSON.stringify({ settings: { sinkline: { sourceClasses: { local: true } } } });
  const dir = project(t, { 'index.js': `${VULNERABLE}eval(process.argv[2]);`, '.oxlintrc.json': config });
  assert.deepEqual(places(report(dir, ['--set', 'sourceClasses.api=false'])), ['index.js:3 code-injection']);
  assert.match(sinkline(dir, ['--set', 'budgit=5000']).stderr, /Did you mean "budget"/);
});

test('--no-inline-config ignores disabling comments', (t) => {
  const dir = project(t, { 'index.js': `/* eslint-disable */ ${VULNERABLE}` });
  assert.deepEqual(places(report(dir)), []);
  assert.deepEqual(places(report(dir, ['--no-inline-config'])), FOUND);
});

test('the API scans with settings, and rejects when it cannot', async (t) => {
  const cwd = project(t, { 'index.js': VULNERABLE });
  assert.deepEqual(await scan({ cwd }), report(cwd));
  assert.deepEqual((await scan({ cwd, settings: { sourceClasses: { api: false } } })).findings, []);
  await assert.rejects(scan({ cwd, paths: ['gone'] }), /gone does not exist/);
});

test('every option and setting is documented and typed', () => {
  const read = (file) => fs.readFileSync(path.join(ROOT, file), 'utf8');
  for (const [flag] of HELP.matchAll(/--[a-z-]+/g)) assert.ok(read('docs/cli.md').includes(flag), flag);
  const keys = ({ properties = {}, items }) => [...Object.entries(properties).flatMap(([key, inner]) => [key, ...keys(inner)]), ...(items ? keys(items) : [])];
  for (const key of keys(JSON.parse(read('settings.schema.json')))) {
    assert.ok(read('docs/configuration.md').includes(`\`${key}\``), `${key} is not documented`);
    assert.match(read('npm/types.ts'), new RegExp(`\\b${key}\\b`));
  }
});
