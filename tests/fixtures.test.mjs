import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { describe, test } from 'node:test';

import { scan } from '../dist/api.js';
import { readCases } from './support/fixtures.mjs';
import { ROOT, places, project } from './support/project.mjs';

const at = ({ file, line }) => `${file}:${line}`;

function check(report, marks) {
  const marked = (kind) => marks.filter((mark) => mark.kind === kind);
  const expected = marked('finding').map((mark) => `${at(mark)} ${mark.rule}`);
  const [witnessed, possible] = ['witnessed', 'possible'].map((kind) => report.findings.filter(({ confidence }) => confidence === kind));
  assert.deepEqual(places({ findings: witnessed }).toSorted(), expected.toSorted());
  for (const mark of marked('possible')) assert.ok(places({ findings: possible }).includes(`${at(mark)} ${mark.rule}`), `nothing is possible at ${at(mark)}`);
  assert.deepEqual([...new Set(report.incomplete.map(at))].toSorted(), marked('incomplete').map(at).toSorted());
  for (const mark of marks.filter(({ quote }) => quote !== undefined)) {
    const texts = [...report.findings, ...report.incomplete].filter((item) => at(item) === at(mark));
    assert.ok(texts.some((item) => (item.message ?? item.reason).includes(mark.quote)), JSON.stringify(texts));
  }
  const sources = report.findings.flatMap(({ trace }) => trace.slice(0, 1).map(at));
  for (const mark of marked('source')) assert.ok(sources.includes(at(mark)), `no trace starts at ${at(mark)}`);
}

for (const folder of ['tests/fixtures', 'tests/models', 'rules-docs']) {
  for (const page of fs.readdirSync(path.join(ROOT, folder)).filter((name) => name !== 'README.md')) {
    describe(`${folder}/${page}`, () => {
      const cases = readCases(path.join(ROOT, folder, page));
      test('has cases', () => assert.ok(cases.length > 0));
      for (const { title, files, marks } of cases) {
        test(title, async (t) => check(await scan({ cwd: project(t, files), settings: { audit: true } }), marks));
      }
    });
  }
}
