import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';

import { VULNERABLE, places, project, report, sinkline, write } from './support/project.mjs';
import { eslint, installed } from './support/tools.mjs';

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

test('a file of format 1 is read', (t) => {
  const stored = '{"version":1,"findings":[{"file":"index.js","rule":"command-injection","fingerprint":"bc9a597e8474fed4"}]}';
  assert.deepEqual(report(project(t, { 'index.js': VULNERABLE, 'baseline.json': stored }), BASELINE).findings, []);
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
  for (const [content, cause] of [['{"version":2}', /newer Sinkline/], ['{"name":"x"}', /not a Sinkline baseline/], ['{"vers', /not valid JSON/]]) {
    const dir = project(t, { 'index.js': VULNERABLE, 'baseline.json': content });
    assert.match(sinkline(dir, BASELINE).stderr, cause);
    assert.equal(sinkline(dir, ['--write-baseline', 'baseline.json']).status, 2);
    assert.equal(fs.readFileSync(path.join(dir, 'baseline.json'), 'utf8'), content);
  }
});
