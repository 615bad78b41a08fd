import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { describe, test } from 'node:test';

import { analyse, check, uncovered } from './soundness/cover.mjs';
import { checkGenerated, shrunk } from './soundness/generated.mjs';
import { record } from './soundness/record.mjs';
import { readCases } from './support/fixtures.mjs';
import { ROOT } from './support/project.mjs';

test('the harness notices a wrong value and a wrong callee', async () => {
  const source = 'const f = () => 1, g = () => 2;\nf();';
  const faults = uncovered(source, await record(source), analyse({ 'a.js': source.replace('f()', 'g()') }, { points: true, calls: true }));
  assert.ok(faults.some((fault) => fault.includes('was { primitive: 1 }')), faults.join('\n'));
  assert.ok(faults.some((fault) => fault.includes('not among its targets')), faults.join('\n'));
});

describe('kept programs', () => {
  for (const { title, files } of readCases(path.join(ROOT, 'tests/soundness/programs.md'))) {
    test(title, async () => {
      const source = files['index.js'];
      const run = await record(source, { globals: { unknown: 'x' } });
      assert.equal(run.error, undefined);
      assert.deepEqual(check([{ source, run }])[0].faults, []);
    });
  }
});

test('a function is followed to its end, however many items a loop has put into its array', async () => {
  const source = `const grid = [];
for (let at = 0; at < 600; at++) grid[at] = 0;
function blur(cells, at) {
  ${'cells[at] = cells[at + 1] + cells[at + 2];'.repeat(400)}
  return 'done';
}
blur(grid, Math.floor(Math.random() * 500)).length + grid[0] + grid[599];`;
  const [{ faults, incomplete }] = check([{ source, run: await record(source) }], { budget: 20_000, shortcuts: false });
  assert.deepEqual([faults, incomplete], [[], []]);
});

describe('generated programs', () => {
  const presets = ['tajs', 'safe', 'jsai', 'hy', 'hy*', 'all'].map((strings) => [`with the strings of ${strings}`, 60, { settings: { strings } }]);
  for (const seed of [100265, 510048, 510951, 700889, 709027, 806045, 1009621, 3004402, 5008060]) {
    test(`seed ${seed}`, async () => {
      for await (const { faults, checked } of checkGenerated(seed, 1, {})) assert.deepEqual([faults, checked > 50], [[], true]);
    });
  }
  for (const [title, count, options] of [['by default', 400, {}], ['from within a shortcut', 100, { inShortcut: true }], ...presets]) {
    test(title, async () => {
      let total = 0;
      for await (const { seed, faults, checked } of checkGenerated(0, count, options)) {
        if (faults.length > 0) assert.fail(await shrunk(seed, options));
        total += checked;
      }
      assert.ok(total > 50 * count);
    });
  }
});

/** Stands for `child_process`, so that a fixture runs no command. */
const INERT = 'const require = () => ({ exec: () => ({}) });';
const standsAlone = ({ files }) => Object.keys(files).join() === 'index.js' && !/^(import|export) |require\((?!'child_process')/m.test(files['index.js']);

describe('fixtures of one CommonJS file, with their exports called', () => {
  for (const page of ['guards.md', 'language.md']) {
    const cases = readCases(path.join(ROOT, 'tests/fixtures', page));
    for (const { title, files } of cases.filter(standsAlone)) {
      test(title, async () => {
        const source = files['index.js'];
        const drive = async ({ exports }, leave) => {
          for (const exported of Object.values(exports)) {
            for (const input of ['', 'ls', '../a; b', '12', 7]) await (async () => (leave(), exported(input, input)))().catch(() => {});
          }
        };
        const run = await record(source, { prelude: INERT, drive });
        const [{ faults, checked }] = check([{ source, run }], {}, { 'package.json': '{ "name": "fixture", "main": "0.js" }' });
        assert.ok(faults.length === 0, faults.join('\n'));
        assert.ok(checked > 0);
      });
    }
  }
});

test('each deliberate unsoundness is relied on somewhere, and explained', () => {
  const read = (name) => fs.readFileSync(path.join(ROOT, name), 'utf8');
  const names = read('crates/ir/src/assumptions.rs').match(/(?<=^ {4})[A-Z]\w+(?=,)/gm);
  const code = fs.readdirSync(path.join(ROOT, 'crates'), { recursive: true }).filter((name) => name.endsWith('.rs')).map((name) => read(`crates/${name}`)).join('');
  assert.deepEqual(read('docs/soundness.md').match(/(?<=^\| `)[A-Z]\w+(?=` \|)/gm), names);
  assert.deepEqual(names.filter((name) => !code.includes(`assume(Assumption::${name})`)), []);
});
