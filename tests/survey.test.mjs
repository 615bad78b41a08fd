import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { describe, test } from 'node:test';

import { addon } from '../dist/addon.js';
import { readCases } from './support/fixtures.mjs';
import { ROOT, places, project } from './support/project.mjs';

// A small program is interpreted whole, unless this setting, which no user can reach, says otherwise.
const SURVEYED = { alwaysSurvey: true };
const WHOLE = { contour: 'none' };
const scanned = async (cwd, settings) => JSON.parse((await addon().scan(JSON.stringify({ cwd, paths: ['.'], settings }), '["json",{}]')).output);

describe('the survey loses no flow that interpreting everything finds', () => {
  const flows = (report) => places(report).filter((place) => !place.endsWith('unresolved-call'));
  for (const folder of ['tests/fixtures', 'tests/models', 'rules-docs']) {
    for (const page of fs.readdirSync(path.join(ROOT, folder)).filter((name) => name !== 'README.md')) {
      for (const { title, files } of readCases(path.join(ROOT, folder, page))) {
        test(`${page}: ${title}`, async (t) => {
          const cwd = project(t, files);
          const declared = files['.oxlintrc.json'] && JSON.parse(files['.oxlintrc.json']).settings?.sinkline;
          const [surveyed, whole] = [await scanned(cwd, { ...declared, ...SURVEYED }), await scanned(cwd, { ...declared, ...WHOLE })];
          assert.deepEqual(flows(whole).filter((flow) => !flows(surveyed).includes(flow)), []);
        });
      }
    }
  }
});
