import assert from 'node:assert/strict';
import { test } from 'node:test';

import { project, sinkline } from './support/project.mjs';

const FILES = {
  'index.js': `const one = () => 'a';
const two = () => 'b';
exports.run = function run(input) {
  const chosen = input ? one : two;
  const line = 'ls ' + input;
  if (typeof line === 'number') return line;
  return chosen();
};
`,
};

function inspect(t, ...args) {
  const { status, stdout, stderr } = sinkline(project(t, FILES), ['inspect', ...args]);
  assert.equal(status, 0, stderr);
  return stdout;
}

test('a position shows its value, and whether it is untrusted', (t) => {
  assert.match(inspect(t, 'index.js:5:22'), /^index\.js:5:16 to 5:29\n {2}a string that starts with "ls ".*\n {2}untrusted: /);
  const { value } = JSON.parse(inspect(t, 'index.js:7:10', '--format', 'json'));
  assert.deepEqual(value.objects.map(({ line }) => line), [1, 2]);
});

test('dead code is never reached', (t) => {
  assert.match(inspect(t, 'index.js:6:40'), /never reached/);
});

test('the call graph has both callees, as JSON and as DOT', (t) => {
  const { calls } = JSON.parse(inspect(t, '--call-graph'));
  assert.deepEqual(calls.filter(({ site }) => site.line === 7).map(({ callee }) => callee.name).toSorted(), ['one', 'two']);
  assert.match(inspect(t, '--call-graph', '--format', 'dot'), /^digraph calls \{\n[^]*"run index\.js:3:15" -> "two index\.js:2:13";\n\}\n$/);
});

test('the measures count the call that has two callees', (t) => {
  assert.equal(JSON.parse(inspect(t, '--format', 'json')).multipleCallees, 1);
});

test('a wrong request is explained', (t) => {
  const cwd = project(t, FILES);
  for (const [args, message] of [[['index.js:90:1'], /no expression at/], [['absent.js:1:1'], /absent\.js/], [['--format', 'dot'], /no format "dot"/]]) {
    const { status, stderr } = sinkline(cwd, ['inspect', ...args]);
    assert.equal(status, 2);
    assert.match(stderr, message);
  }
});
