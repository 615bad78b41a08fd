import assert from 'node:assert/strict';
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { setTimeout } from 'node:timers/promises';

import { scan } from '../dist/api.js';
import { random as seeded } from './soundness/generate.mjs';
import { monorepo, sink } from './support/monorepo.mjs';
import { CLI, project, report, write } from './support/project.mjs';

const folderIn = (cwd) => path.join(cwd, 'node_modules/.cache/sinkline');
const entries = (cwd) => fs.readdirSync(folderIn(cwd)).filter((name) => name !== '.gitignore').map((name) => path.join(folderIn(cwd), name));
const hits = (cwd, ...args) => report(cwd, ['--timing', ...args]).stats.cachedUnits;

test('after an edit only the connected files are analysed again', (t) => {
  const cwd = project(t, monorepo(3));
  assert.deepEqual([hits(cwd), hits(cwd)], [0, 3]);
  write(cwd, { 'p1/shell.js': sink(false) });
  assert.equal(hits(cwd), 2);
  assert.equal(hits(cwd, '--set', 'sourceClasses.api=false'), 0);
});

test('--no-cache reads and writes none', (t) => {
  const cwd = project(t, monorepo(1));
  report(cwd, ['--no-cache']);
  assert.ok(!fs.existsSync(path.join(cwd, 'node_modules')));
  report(cwd);
  assert.equal(hits(cwd, '--no-cache'), undefined);
});

test('warm output equals cold output through random edits', async (t) => {
  const cwd = project(t, monorepo(3));
  const random = seeded(7);
  const pick = (choices) => choices[Math.floor(random() * choices.length)];
  const prepend = (file, text) => write(cwd, { [file]: text + fs.readFileSync(path.join(cwd, file), 'utf8') });
  const edits = [
    (at) => write(cwd, { [`${at}/shell.js`]: sink(random() < 0.5) }),
    (at) => prepend(`${at}/index.js`, '\n'),
    (at) => prepend(`${at}/index.js`, `exports.far = (text) => require('../${pick(['p0', 'p1', 'p2'])}/shell').run(text);\n`),
    (at) => fs.rmSync(path.join(cwd, at, 'shell.js'), { force: true }),
    (at) => write(cwd, { [`${at}/package.json`]: JSON.stringify({ name: at, private: random() < 0.5 }) }),
    (at) => write(cwd, { [`${at}/shell.js`]: `// eslint-disable-next-line\n${sink(false)}` }),
    (at) => write(cwd, { [`${at}/a${Math.floor(random() * 3)}.js`]: pick(['eval(', sink(false)]) }),
    (at) => write(cwd, { [`${at}/shell.js`]: "module.exports = require('runner');", 'node_modules/runner/index.js': sink(random() < 0.5) }),
  ];
  const outputs = new Set();
  for (let round = 0; round < 40; round++) {
    pick(edits)(pick(['p0', 'p1', 'p2']));
    const paths = pick([undefined, undefined, ['p1']]);
    const warm = await scan({ cwd, paths, cache: true });
    assert.deepEqual(warm, await scan({ cwd, paths }));
    outputs.add(JSON.stringify(warm.findings));
  }
  assert.ok(outputs.size > 5 && entries(cwd).length > 10, `${outputs.size} outputs, ${entries(cwd).length} entries`);
});

test('a damaged or misplaced file is discarded and written again', (t) => {
  const cwd = project(t, monorepo(4));
  const cold = report(cwd);
  const [cut, changed, replaced, kept] = entries(cwd);
  fs.truncateSync(cut, 40);
  fs.writeFileSync(changed, fs.readFileSync(changed).map((byte, place) => (place === 20 ? byte ^ 1 : byte)));
  fs.copyFileSync(kept, replaced);
  assert.deepEqual([hits(cwd), hits(cwd)], [1, 4]);
  assert.deepEqual(report(cwd), cold);
});

test('a cache that cannot be written does not fail the scan', (t) => {
  const cwd = project(t, { ...monorepo(1), 'node_modules/.cache': 'a file' });
  assert.deepEqual(report(cwd), report(cwd, ['--no-cache']));
});

test('scans that run at once or are killed leave it usable', async (t) => {
  const cwd = project(t, monorepo(6));
  const cold = report(cwd, ['--no-cache']);
  for (const delay of [40, 60, 80, 110]) {
    const scanner = spawn(process.execPath, [CLI], { cwd, stdio: 'ignore' });
    await Promise.all([once(scanner, 'exit'), setTimeout(delay).then(() => scanner.kill('SIGKILL'))]);
  }
  const run = () => new Promise((resolve) => execFile(process.execPath, [CLI, '-f', 'json'], { cwd }, (_, stdout) => resolve(JSON.parse(stdout))));
  for (const each of await Promise.all([run(), run(), run()])) assert.deepEqual(each, cold);
  assert.equal(hits(cwd), 6);
});
