import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';

import { VULNERABLE, places, project, report, sinkline, write } from './support/project.mjs';
import { commitAll, eslint, installed } from './support/tools.mjs';

const BASELINE = ['--baseline', 'baseline.json'];

test('a baseline survives reformatting, and lets a new finding through', (t) => {
  const dir = project(t, { 'index.js': VULNERABLE });
  assert.equal(sinkline(dir, ['--write-baseline', 'baseline.json']).status, 0);
  assert.deepEqual(fs.readdirSync(dir).toSorted(), ['baseline.json', 'index.js', 'package.json']);
  const reformatted = `// moved\nconst { exec } = require("child_process")\n\nexports.run = input =>\n  exec(\n    "ls " + input, // why\n  )\n`;
  write(dir, { 'index.js': reformatted });
  assert.match(sinkline(dir, BASELINE).stdout, /No findings in 1 file\. 1 more in the baseline\./);
  write(dir, { 'index.js': `${reformatted}exports.again = (input) => exec('ls ' + input);` });
  assert.deepEqual(places(report(dir, BASELINE)), ['index.js:8 command-injection']);
});

const RUNNER = `exports.run = (line) => require('child_process').exec(line);\n`;
const routes = (...lines) => `const app = require('express')();\nconst { run } = require('./run');\n${lines.join('\n')}\n`;
const OLD = `app.get('/old', (req) => run(req.query.line));`;
const PLUGIN = `module.exports = [require('sinkline').configs.recommended, { settings: { sinkline: { baseline: 'baseline.json' } } }];`;
const accept = (dir, ...args) => assert.equal(sinkline(dir, [...args, '--write-baseline', 'baseline.json']).status, 0);
const stored = (dir) => JSON.parse(fs.readFileSync(path.join(dir, 'baseline.json')));
const formatOne = (findings) => JSON.stringify({ version: 1, findings: findings.map(({ file, rule, fingerprint }) => ({ file, rule, fingerprint })) });

test('a new route into an accepted sink is reported, with its own trace alone', (t) => {
  const dir = installed(t, { 'run.js': RUNNER, 'app.js': routes(OLD), 'eslint.config.cjs': PLUGIN });
  accept(dir);
  const additions = {
    query: OLD.replace('old', 'new'),
    body: `app.post('/old', (req) => run('ls ' + req.body.line));`,
  };
  for (const [source, added] of Object.entries(additions)) {
    write(dir, { 'app.js': routes(added, OLD) });
    const { findings, stats } = report(dir);
    assert.deepEqual([findings.map(({ trace, otherTraces }) => [trace[0].line, otherTraces]), stats.baselineUnmatched], [[[3, []]], 0]);
    assert.match(findings[0].message, new RegExp(`^The request's ${source} is run .* a new way to a sink that is in the baseline\\.$`));
  }
  assert.deepEqual(eslint(dir), ['run.js:1:25 command-injection error']);
  accept(dir);
  assert.deepEqual([report(dir).findings, eslint(dir)], [[], []]);
});

test('so is a second call of it in an accepted route, but not a step in between', (t) => {
  const route = (body) => routes(`app.get('/old', (req) => {\n  let line = req.query.line;\n  ${body}\n});`);
  const dir = project(t, { 'run.js': RUNNER, 'app.js': route('run(line);') });
  accept(dir);
  write(dir, { 'app.js': route(`line = 'ls ' + line.trim();\n  run(line);`) });
  assert.deepEqual(report(dir, BASELINE).findings, []);
  write(dir, { 'app.js': route(`run(line);\n  run('rm ' + line);`) });
  assert.deepEqual(places(report(dir, BASELINE)), ['run.js:1 command-injection']);
});

test('a copy of an accepted route is reported, and not the original after it', (t) => {
  const route = (name) => `app.get('/${name}', (req) => eval(req.query.code));`;
  const dir = project(t, { 'run.js': '', 'app.js': routes(route('old')) });
  accept(dir);
  write(dir, { 'app.js': routes(route('new'), route('old')) });
  assert.deepEqual(places(report(dir, BASELINE)), ['app.js:3 code-injection']);
});

test('the same flaw in another package is reported, if the two have no name or the same one', (t) => {
  const server = `require('http').createServer((req) => eval(req.url));`;
  for (const manifest of ['{}',  '{ "name": "app" }']) {
    const dir = installed(t, { 'b/package.json': manifest, 'b/index.js': server, 'eslint.config.cjs': PLUGIN });
    accept(dir);
    write(dir, { 'a/package.json': manifest, 'a/index.js': server });
    assert.deepEqual(places(report(dir)), ['a/index.js:1 code-injection']);
    assert.deepEqual(places(report(path.join(dir, 'a'))), ['index.js:1 code-injection']);
    assert.deepEqual(eslint(dir), ['a/index.js:1:39 code-injection error']);
  }
});

test('it accepts more ways than a finding lists, and still tells a new one', (t) => {
  const many = (count) => routes(...Array.from({ length: count }, (_, place) => OLD.replace('old', place)));
  const dir = project(t, { 'run.js': RUNNER, 'app.js': many(25) });
  accept(dir);
  assert.deepEqual([stored(dir).findings.length, report(dir).findings[0].otherTraces.length], [25, 20]);
  write(dir, { 'app.js': many(26) });
  assert.deepEqual(report(dir, BASELINE).findings.map(({ trace }) => trace[0].line), [28]);
});

test('format 2 is fixed, and works in another checkout and from outside the repository', (t) => {
  const dir = project(t, { 'run.js': RUNNER, 'app.js': routes(OLD) });
  accept(dir);
  // Users store this, so it must never change for this input.
  assert.deepEqual(stored(dir), { version: 2, findings: [{ file: 'run.js', rule: 'command-injection', from: 'app.js', fingerprint: '0d3a2787ca3c0e83' }] });
  const other = project(t, { 'run.js': RUNNER, 'app.js': routes(OLD) });
  commitAll(other);
  assert.equal(report(other, ['--baseline', path.join(dir, 'baseline.json')]).stats.baselined, 1);
});

test('a file of format 1 is read', (t) => {
  const content = '{"version":1,"findings":[{"file":"moved.js","rule":"command-injection","fingerprint":"bc9a597e8474fed4"}]}';
  const { findings, stats } = report(project(t, { 'index.js': VULNERABLE, 'baseline.json': content }), BASELINE);
  assert.deepEqual([findings, stats.baselineUnmatched], [[], 0]);
});

test('format 1 still accepts a whole sink, also after a part of the file is written again', (t) => {
  const dir = installed(t, { 'run.js': RUNNER, 'app.js': routes(OLD), 'other/a.js': '(0)();', 'eslint.config.cjs': PLUGIN });
  write(dir, { 'baseline.json': formatOne(report(dir, ['--no-config']).findings), 'app.js': routes(OLD, OLD.replace('old', 'new')) });
  assert.deepEqual([report(dir).findings, eslint(dir)], [[], []]);
  accept(dir, 'other');
  assert.deepEqual([stored(dir).findings.map(({ format }) => format), report(dir).findings], [[undefined, 1], []]);
});

test('entries that match nothing are counted in either format, if the scan covers their files', (t) => {
  for (const version of [1, 2]) {
    const dir = project(t, { 'a/fixed.js': '(0)();', 'a/gone.js': '(0)();', 'b/kept.js': '(0)();' });
    if (version === 1) write(dir, { 'baseline.json': formatOne(report(dir).findings) });
    else accept(dir);
    write(dir, { 'a/fixed.js': '' });
    fs.rmSync(path.join(dir, 'a/gone.js'));
    assert.match(sinkline(dir, BASELINE).stdout, /2 entries of the baseline no longer match anything\.\nNext: Run --write-baseline/);
    assert.match(sinkline(dir, [...BASELINE, '--format', 'gitlab']).stderr, /2 entries/);
    const unmatched = (...args) => report(dir, [...BASELINE, ...args]).stats.baselineUnmatched;
    assert.deepEqual([unmatched('b'), unmatched('--rule', 'unresolved-call: off'), unmatched('--shard', '1/2') + unmatched('--shard', '2/2')], [0, 2, 2]);
  }
});

test('writing it keeps the entries of what a glob, a pattern or a rule left out', (t) => {
  const dir = project(t, { 'a.js': '(0)();', 'b.ts': '(0)();' });
  accept(dir);
  for (const args of [['*.js'], ['--ignore-pattern', '*.ts'], ['--rule', 'unresolved-call: off']]) {
    accept(dir, ...args);
    assert.deepEqual(stored(dir).findings.map(({ file }) => file), ['a.js', 'b.ts']);
  }
});

test('the setting applies from any folder and in the plugin', (t) => {
  const dir = installed(t, {
    'lib/a.js': '(0)();',
    'eslint.config.cjs': `module.exports = [require('sinkline').configs.recommended, { settings: { sinkline: { baseline: 'baseline.json' } } }];`,
  });
  sinkline(dir, ['--write-baseline', 'baseline.json']);
  assert.equal(report(path.join(dir, 'lib')).stats.baselined, 1);
  assert.deepEqual(eslint(dir), []);
});

test('writing it for some paths keeps the entries of the others', (t) => {
  const dir = project(t, { 'a/x.js': '(0)();', 'b/x.js': '(0)();' });
  sinkline(dir, ['--write-baseline', 'baseline.json']);
  write(dir, { 'a/x.js': '' });
  sinkline(dir, ['a', '--write-baseline', 'baseline.json']);
  assert.deepEqual(JSON.parse(fs.readFileSync(path.join(dir, 'baseline.json'))).findings.map(({ file }) => file), ['b/x.js']);
});

test('a file that is no baseline, or a newer one, is refused and left alone', (t) => {
  for (const [content, cause] of [['{"version":3}', /newer Sinkline/], ['{"name":"x"}', /not a Sinkline baseline/], ['{"vers', /not valid JSON/]]) {
    const dir = project(t, { 'index.js': VULNERABLE, 'baseline.json': content });
    assert.match(sinkline(dir, BASELINE).stderr, cause);
    assert.equal(sinkline(dir, ['--write-baseline', 'baseline.json']).status, 2);
    assert.equal(fs.readFileSync(path.join(dir, 'baseline.json'), 'utf8'), content);
  }
});
