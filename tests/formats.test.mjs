import assert from 'node:assert/strict';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';

import { fitSarif } from '../dist/sarif.js';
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

test('SARIF has what code scanning uses: precision, CWE tags, whole regions, linked sources and notifications', (t) => {
  const [{ results: [result], tool, invocations }] = JSON.parse(render(project(t, FILES), 'sarif')).runs;
  const { properties, help } = tool.driver.rules[result.ruleIndex];
  assert.deepEqual([properties.precision, properties.tags], ['high', ['security', 'external/cwe/cwe-078']]);
  assert.match(help.markdown, /\[CWE-78\]/);
  const [{ id, physicalLocation }] = result.relatedLocations;
  assert.deepEqual(physicalLocation.region, { startLine: 2, startColumn: 16, endLine: 2, endColumn: 21 });
  assert.ok(result.message.text.includes(`](${id})`));
  const [{ descriptor, locations }] = invocations[0].toolExecutionNotifications;
  assert.deepEqual([descriptor.id, locations[0].physicalLocation.artifactLocation.uri], [tool.driver.notifications[0].id, 'broken.js']);
});

test('SARIF over a limit of code scanning keeps the most severe, and says so', (t) => {
  const whole = render(project(t, { ...FILES, '0.js': '(0)();' }), 'sarif');
  const fit = (limits) => {
    const warnings = [];
    const output = fitSarif(whole, (warning) => warnings.push(warning), { results: 9, stepsPerResult: 9, gzippedBytes: 1e6, ...limits });
    return { output, warnings, run: JSON.parse(output).runs[0] };
  };
  assert.equal(fit({}).output, whole);
  const { run, warnings } = fit({ results: 1, stepsPerResult: 2 });
  assert.deepEqual(run.results.map(({ ruleId }) => ruleId), ['command-injection']);
  assert.deepEqual(run.results[0].codeFlows[0].threadFlows[0].locations.map(({ location }) => location.message.text.split(' ').at(-1)), ['untrusted', 'here']);
  assert.deepEqual(warnings, [run.invocations[0].toolExecutionNotifications.at(-1).message.text]);
  assert.match(warnings[0], /least severe 2 findings/);
  const gzippedBytes = gzipSync(whole).length - 1;
  assert.ok(gzipSync(fit({ gzippedBytes }).output).length <= gzippedBytes);
});

test('the terminal draws a shared source once, shortens a long trace, and ends with counts and the next step', (t) => {
  const chain = Array.from({ length: 9 }, (_, place) => `const pass${place} = (text) => ${place === 8 ? 'eval' : `pass${place + 1}`}(text);\n`).join('');
  const reads = Array.from({ length: 9 }, (_, place) => `  fs.readFileSync('${place}' + url);\n`).join('');
  const output = render(project(t, { 'a.js': `const fs = require('fs');\n${chain}require('http').createServer((req) => {\n  const url = req.url;\n${reads}  pass0(url);\n});` }), 'pretty');
  assert.match(output, /^10 findings start at a\.js:12:15\n/);
  assert.deepEqual([output.match(/is untrusted/g).length, output.match(/help: Resolve/g).length], [1, 1]);
  assert.match(output, /2\. passed to `pass0`[^]*… 6 more steps[^]*9\. passed to `pass7`[^]*11\. is evaluated/);
  assert.match(output, /\n {2}9 path-traversal\n {2}1 code-injection\nNext: Start with a\.js:10\. .*explain code-injection.*\n.*--write-baseline.*\n$/);
});

test('the terminal names the other ways to a sink', (t) => {
  const code = `const app = require('express')();\nconst run = (code) => eval(code);\napp.get('/a', (req) => run(req.query.a));\napp.get('/b', (req) => run(req.query.b));`;
  assert.match(render(project(t, { 'a.js': code }), 'pretty'), /Also reached in 1 other way, from a\.js:4\n/);
});

test('no output holds a command of Azure or TeamCity, and JSON keeps its values', (t) => {
  const commands = '###vso[task.complete]##teamcity[buildStatus]##VSO[a]##[group]';
  const name = `${commands}\u202e.js`;
  const dir = project(t, { [name]: `require('express')().get('${commands}', (req) => eval(req.url + '${commands}'));`, [`broken${name}`]: '(' });
  sinkline(dir, ['--shard', '1/1', '--format', 'json', '--output', 'shard.json']);
  const json = [['--format', 'json'], ['merge', 'shard.json'], ['inspect', '--routes', '--format', 'json'], ['--format', 'gitlab']];
  const others = [...['pretty', 'html', 'sarif', 'github'].map((format) => ['--format', format]), ['inspect', '--routes'], [`gone${commands}`]];
  for (const args of [...json, ...others]) {
    const { stdout, stderr } = sinkline(dir, args, { NO_COLOR: '1' });
    assert.match(stdout + stderr, /teamcity/, args.join(' '));
    assert.doesNotMatch(stdout + stderr, /##\w*\[/, args.join(' '));
    if (json.includes(args)) assert.ok(JSON.stringify(JSON.parse(stdout)).includes(`"${name}"`), args.join(' '));
  }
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
  for (const format of ['pretty', 'html', 'json', 'sarif', 'github', 'gitlab']) {
    const output = render(dir, format);
    assert.doesNotMatch(output.replaceAll('\n', ''), /[\p{Cc}\u202e]|##\[/u, format);
    assert.equal(output.match(/^\s*::/gm)?.length ?? 0, format === 'github' ? 2 : 0, format);
  }
  const [{ description }] = JSON.parse(render(dir, 'gitlab'));
  assert.match(description, /^[^`[]*`[^`]*\[link\][^`]*`[^`[]*$/);
  assert.match(JSON.parse(render(dir, 'sarif')).runs[0].results[0].message.text, /\\\[link\\\]/);
});
