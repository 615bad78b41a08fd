import assert from 'node:assert/strict';
import { test } from 'node:test';

import { monorepo } from './support/monorepo.mjs';
import { project, report, sinkline } from './support/project.mjs';

const FILES = {
  ...monorepo(5),
  'p0/broken.js': 'const = ;',
  'p1/far.js': "require('../p2/shell').run(require('http').createServer((request) => eval(request.url)));",
};
const json = (cwd, ...args) => sinkline(cwd, ['--no-cache', '-f', 'json', ...args]);

test('the output is the same with any number of threads', (t) => {
  const cwd = project(t, FILES);
  assert.equal(json(cwd, '--threads', '1').stdout, json(cwd, '--threads', '5').stdout);
  assert.match(json(cwd, '--threads', '0').stderr, /--threads must be/);
});

test('the reports of shards merge into the unsharded one', (t) => {
  const cwd = project(t, FILES);
  const whole = json(cwd);
  for (const count of [1, 3, 7]) {
    const names = Array.from({ length: count }, (_, index) => `out/${index}-of-${count}.json`);
    names.forEach((name, index) => json(cwd, '--shard', `${index + 1}/${count}`, '-o', name));
    const merged = sinkline(cwd, ['merge', ...names]);
    assert.deepEqual([merged.stdout, merged.status], [whole.stdout, 1]);
  }
  const sizes = [1, 2, 3].map((index) => report(cwd, ['--shard', `${index}/3`]).stats.files);
  assert.ok(sizes.every((size) => size > 0), sizes.join());
});

test('merge refuses what is not each shard once', (t) => {
  const cwd = project(t, { ...monorepo(2), 'other.json': '{}', 'cut.json': '{' });
  json(cwd, '--shard', '1/2', '-o', 'first.json');
  const faults = [[['first.json'], /each of 2 shards once/], [['first.json', 'first.json'], /1\/2, 1\/2/], [['other.json'], /not the report/], [['cut.json'], /cut.json cannot be read/], [[], /needs the reports/]];
  for (const [files, message] of faults) {
    const { status, stderr } = sinkline(cwd, ['merge', ...files]);
    assert.equal(status, 2);
    assert.match(stderr, message);
  }
  assert.match(json(cwd, '--shard', '3/2').stderr, /--shard must be i\/n/);
});

test('a folder called merge is scanned', (t) => {
  const cwd = project(t, { 'merge/index.js': "require('http').createServer((request) => eval(request.url));" });
  assert.match(sinkline(cwd, ['merge']).stdout, /code-injection/);
});
