import assert from 'node:assert/strict';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { test } from 'node:test';

import { VULNERABLE, project, report, sinkline } from './support/project.mjs';
import { TOOLS } from './support/tools.mjs';

const require = createRequire(import.meta.url);
const FILES = { 'package.json': '{ "name": "p", "main": "a b,é.js" }', 'a b,é.js': VULNERABLE, 'warn.js': '(0)();', 'broken.js': '(' };
const render = (dir, format) => sinkline(dir, ['--format', format], { NO_COLOR: '1' }).stdout;

test('SARIF fits its schema and carries traces, help, severity and fingerprints', (t) => {
  const dir = project(t, FILES);
  const log = JSON.parse(render(dir, 'sarif'));
  const ajv = new (require('ajv'))({ schemaId: 'id' }).addMetaSchema(require('ajv/lib/refs/json-schema-draft-04.json'));
  const schema = JSON.parse(fs.readFileSync(path.join(TOOLS, '@microsoft/jest-sarif/lib/schemas/sarif-2.1.0-rtm.5.json'), 'utf8'));
  assert.ok(ajv.validate(schema, log), ajv.errorsText());
  const [{ results: [result], tool, invocations }] = log.runs;
  const rule = tool.driver.rules[result.ruleIndex];
  assert.deepEqual([rule.id, rule.properties['security-severity']], ['command-injection', '9.8']);
  assert.match(rule.help.text, /execFile/);
  assert.equal(result.locations[0].physicalLocation.artifactLocation.uri, 'a%20b%2C%C3%A9.js');
  assert.equal(result.codeFlows[0].threadFlows[0].locations.length, 3);
  assert.deepEqual(Object.values(result.partialFingerprints), [report(dir).findings[0].fingerprint]);
  assert.equal(invocations[0].toolExecutionNotifications.length, 1);
});

test('GitHub gets one command for each item', (t) => {
  assert.deepEqual(render(project(t, FILES), 'github').trimEnd().split('\n').map((line) => line.split('::')[1]), [
    'error file=a b%2Cé.js,line=2,endLine=2,col=26,endColumn=45,title=sinkline/command-injection',
    'warning file=warn.js,line=1,endLine=1,col=1,endColumn=6,title=sinkline/unresolved-call',
    'notice file=broken.js,line=1,title=sinkline%3A not fully analysed',
  ]);
});

test('GitLab gets a Code Quality report', (t) => {
  const issues = JSON.parse(render(project(t, FILES), 'gitlab'));
  assert.deepEqual(issues.map((it) => [it.check_name, it.severity, it.location.path, it.location.lines.begin]), [
    ['sinkline/command-injection', 'critical', 'a b,é.js', 2],
    ['sinkline/unresolved-call', 'minor', 'warn.js', 1],
    ['sinkline/incomplete', 'info', 'broken.js', 1],
  ]);
  assert.equal(new Set(issues.map(({ fingerprint }) => fingerprint)).size, 3);
});

test('scanned text stays text in every format', (t) => {
  const dir = project(t, {
    'x\x1b[2J\n::error::forged ##[error]a.js': '(0)(`\x1b]0;title\x07 \x9b \u202e [link](http://a)`, "##[group]");',
    '::stop-commands::x.js': '( \x1b[31m',
  });
  for (const format of ['pretty', 'json', 'sarif', 'github', 'gitlab']) {
    const output = render(dir, format);
    assert.doesNotMatch(output.replaceAll('\n', ''), /[\p{Cc}\u202e]|##\[/u, format);
    assert.equal(output.match(/^\s*::/gm)?.length ?? 0, format === 'github' ? 2 : 0, format);
  }
  const [{ description }] = JSON.parse(render(dir, 'gitlab'));
  assert.match(description, /^[^`[]*`[^`]*\[link\][^`]*`[^`[]*$/);
  assert.match(JSON.parse(render(dir, 'sarif')).runs[0].results[0].message.text, /\\\[link\\\]/);
});
