import assert from 'node:assert/strict';
import path from 'node:path';
import { describe, test } from 'node:test';

import { scan } from '../dist/api.js';
import { analyse } from './soundness/cover.mjs';
import { readCases } from './support/fixtures.mjs';
import { ROOT, project, report } from './support/project.mjs';

const SWITCHES = {
  strings: [{ strings: ['constant'] }],
  refinement: [{ refinement: false }, 'refinementQueries'],
  sampling: [{ sampling: false }, 'samplingCalls'],
  shortcuts: [{ shortcuts: false }, 'shortcutRuns'],
};

const gist = ({ findings }) => findings.map(({ file, line, message }) => `${file}:${line} ${message}`);

for (const [technique, [off, counter]] of Object.entries(SWITCHES)) {
  describe(`switching off ${technique}`, () => {
    for (const { title, files } of readCases(path.join(ROOT, `tests/fixtures/${technique}.md`))) {
      test(title, async (t) => {
        const cwd = project(t, files);
        const [usual, without] = [await scan({ cwd }), await scan({ cwd, settings: off })];
        (title.startsWith('Still') ? assert.deepEqual : assert.notDeepEqual)(gist(without), gist(usual));
        if (counter !== undefined) assert.equal(without.stats[counter], 0);
        if (technique === 'shortcuts') assert.ok(usual.stats.shortcutSteps > 1000);
      });
    }
  });
}

test('the stats count queries, runs and cache hits, and have times only when asked', (t) => {
  const cwd = project(t, {
    'index.js': `const table = { a() {}, b() {} };
      exports.copy = () => { const key = process.title; return { [key]: table[key] }; };
      exports.one = () => Math.sqrt(16);
      exports.two = () => Math.sqrt(16);`,
  });
  const { stats } = report(cwd);
  assert.deepEqual([stats.samplingCalls - stats.samplingCacheHits, stats.samplingRuns, stats.refinementLocations], [1, 1, 1]);
  assert.ok(stats.samplingCacheHits > 0 && stats.refinementSteps > stats.refinementQueries && stats.refinementSuccessPercent > 50);
  assert.equal(stats.samplingMicroseconds, undefined);
  assert.ok(report(cwd, ['--timing']).stats.samplingMicroseconds > 0);
});

test('a wrong string domain is an error that lists the right ones', async (t) => {
  const cwd = project(t, { 'index.js': '' });
  await assert.rejects(scan({ cwd, settings: { strings: 'tjas' } }), /cannot be "tjas".*tajs, safe/);
  await assert.rejects(scan({ cwd, settings: { strings: ['set:0'] } }), /cannot be "set:0".*set:1 to set:64/);
});

// Each question goes through all the names of all the objects, so work that was not charged would have no end in sight.
test('refinement pays for its lookups, and stops asking when the budget is spent', () => {
  const table = (number) => `{ ${Array.from({ length: 60 }, (_, index) => `k${number}_${index}() {}`)} }`;
  const source = `const tables = [${[0, 1, 2, 3].map(table)}];
    module.exports = () => { const source = tables[process.pid], copy = {}, key = process.title; copy[key] = source[key]; };`;
  const [ample, tight] = [1_000_000, 100].map((budget) => analyse({ 'a.js': source }, {}, { budget }).stats);
  assert.equal(ample.refinementSuccesses, 240);
  assert.ok(ample.steps > (240 * 240) / 32);
  assert.ok(tight.refinementSuccesses < 240 && tight.steps < ample.steps, JSON.stringify(tight));
});
