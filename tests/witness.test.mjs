import assert from 'node:assert/strict';
import { test } from 'node:test';

import { places, project, report, sinkline } from './support/project.mjs';

const DOUBTFUL = `const { tidy } = require('absent');
exports.sure = (code) => eval(code);
exports.unsure = (code) => eval(tidy(code).body);`;
const lines = (count, write) => Array.from({ length: count }, (_, index) => write(index)).join('\n');

test('only an audit reports a possible finding, as a warning, and the summary counts it', (t) => {
  const cwd = project(t, { 'index.js': DOUBTFUL });
  const kinds = (args) => report(cwd, args).findings.map(({ line, severity, confidence }) => `${line} ${severity} ${confidence}`);
  assert.deepEqual(kinds([]), ['2 error witnessed']);
  assert.deepEqual(kinds(['--audit']), ['2 error witnessed', '3 warning possible']);
  assert.deepEqual(kinds(['--set', 'audit=true']), kinds(['--audit']));
  assert.match(sinkline(cwd).stdout, /--audit would add 1 possible finding/);
  const { results } = JSON.parse(sinkline(cwd, ['--audit', '--format', 'sarif']).stdout).runs[0];
  assert.deepEqual(results.map(({ properties }) => properties.confidence), ['witnessed', 'possible']);
});

test('each further way to a sink has a trace, up to twenty', (t) => {
  const source = (count) => `const run = (code) => eval(code);\n${lines(count, (index) => `exports.a${index} = (code) => run(code);`)}`;
  const [[few], [many]] = [3, 30].map((count) => report(project(t, { 'index.js': source(count) })).findings);
  assert.deepEqual([few.trace, ...few.otherTraces].map(([start]) => start.line).toSorted(), [2, 3, 4]);
  assert.equal(many.otherTraces.length, 20);
});

test('a replay witnesses a flow that ran out of steps, and not one that only a merged wrapper shows', (t) => {
  const padding = lines(200, (index) => `text = String(text).concat('${index}');`).replaceAll('\n', ' ');
  const source = `const apply = (action, text) => { ${padding} action(text); };
const evaluate = (text) => eval(text);
const evaluateFixed = (text) => eval(text);
const relay = (action, text) => { ${padding} apply(action, text); };
exports.open = (text) => { ${padding} relay(evaluate, text); };
exports.closed = (text) => { ${padding} relay(evaluateFixed, '1'); relay(console.log, text); };`;
  const found = report(project(t, { 'index.js': source }), ['--set', 'budget=4000', '--audit']);
  assert.ok(found.stats.replays > 0);
  assert.deepEqual(places({ findings: found.findings.filter(({ confidence }) => confidence === 'witnessed') }), ['index.js:2 code-injection']);
});
