import assert from 'node:assert/strict';
import path from 'node:path';
import { test } from 'node:test';

import { readCases } from './support/fixtures.mjs';
import { ROOT, project, report } from './support/project.mjs';

const server = (views) => `const app = require('express')();
${views.map((view) => `app.get('/${view}', (req, res) => res.render('${view}', { note: req.query.note }));`).join('\n')}\n`;

test('a finding in a template covers the expression that is printed', (t) => {
  const script = '<script>const note = decodeURIComponent(location.hash);</script>';
  const files = {
    'A.vue': `${script}\r\n<template><p title="é🎉" v-html=" note "/></template>`,
    'B.svelte': `${script}\n<p>é🎉 {@html note}</p>`,
    'C.astro': `---\nconst note = Astro.url.searchParams.get('a');\n---\n<p title="é🎉" set:html={note} />`,
    'views/d.ejs': '<p>\r\né🎉 <%- note %>',
    'views/e.hbs': '<p>\né🎉 {{{ note }}}',
    'views/f.pug': 'div\r\n  p é🎉 !{note}\r\n',
    'views/g.njk': '<p>\né🎉 {{ note | safe }}',
  };
  const { findings } = report(project(t, { ...files, 'app.js': server(['d', 'e', 'f', 'g']) }));
  const covered = findings.map(({ file, line, column, endColumn }) => [file, files[file].split('\n')[line - 1].slice(column - 1, endColumn - 1)]);
  assert.deepEqual(
    Object.fromEntries(covered),
    Object.fromEntries(Object.keys(files).map((file) => [file, file.endsWith('.njk') ? 'note | safe' : 'note'])),
  );
});

test('a view is not compiled unless it is rendered and can hold a sink', (t) => {
  const files = { 'app.js': server(['escaped']), 'views/escaped.ejs': '<% ) %><%= note %>', 'views/unused.ejs': '<% ) %><%- note %>' };
  const { findings, incomplete } = report(project(t, files));
  assert.deepEqual([findings, incomplete], [[], []]);
});

test('a template that is cut off anywhere causes no internal error', (t) => {
  const cases = ['components.md', 'views.md'].flatMap((page) => readCases(path.join(ROOT, 'tests/fixtures', page)));
  const templates = cases.flatMap(({ files }) => Object.entries(files)).filter(([name]) => !/\.js(on)?$/.test(name));
  const files = {};
  for (const [index, [name, text]] of templates.entries()) {
    for (let end = 0; end < text.length; end += 13) files[`views/v${index}-${end}${path.extname(name)}`] = `${text.slice(0, end)}é`;
  }
  const { incomplete } = report(project(t, { ...files, 'app.js': server(Object.keys(files).map((name) => path.basename(name))) }));
  assert.deepEqual(incomplete.filter(({ reason }) => reason.includes('internal error')), []);
});
