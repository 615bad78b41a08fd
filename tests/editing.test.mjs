// What is kept from one edit to the next, in programs that are surveyed as large ones are.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';

import { addon } from '../dist/addon.js';
import { cacheFor } from '../dist/cache.js';
import { random as seeded } from './soundness/generate.mjs';
import { project, report, write } from './support/project.mjs';

const settings = { alwaysSurvey: true };
const lint = (cwd, file, text) => JSON.parse(addon().lint(JSON.stringify({ cwd, root: cwd, path: file, text, settings })));
const scan = async (cwd, more = {}) => JSON.parse((await addon().scan(JSON.stringify({ cwd, paths: ['.'], settings, ...more }), '["json",{}]')).output);
const gist = (findings) => findings.map(({ file, line, rule, fingerprint, trace }) => ({ file, line, rule, fingerprint, trace }));

const runner = (isSafe) => `exports.run = (text) => require('child_process').exec(${isSafe ? "'uptime'" : 'text'});\n`;
const server = (name) => ({
  [`${name}/server.js`]: `const app = require('express')();
require('./banner');
app.get('/a', (req) => require('./runner').run(req.query.a));
app.get('/b', (req) => require(\`./tasks/\${process.env.TASK}.js\`).run(req.query.b));
app.listen(1);\n`,
  [`${name}/runner.js`]: runner(false),
  [`${name}/banner.js`]: "console.log('up');\n",
  [`${name}/tasks/first.js`]: runner(true),
});
const FILES = { 'package.json': '{ "private": true }', ...server('one'), ...server('two'), 'shared.js': runner(false) };

test('an edit of code that no candidate needs keeps the verdict', (t) => {
  const cwd = project(t, FILES);
  assert.equal(lint(cwd, 'one/runner.js').analyses, 1);
  assert.equal(lint(cwd, 'one/banner.js', "console.log('started');").analyses, 1);
  assert.deepEqual([lint(cwd, 'one/runner.js').findings.length, lint(cwd, 'one/runner.js').analyses], [1, 1]);
  assert.equal(lint(cwd, 'one/banner.js', "require('http').createServer((req) => eval(req.url));").findings.length, 1);
});

test('an edit in one program keeps the verdict on another', (t) => {
  const cwd = project(t, FILES);
  lint(cwd, 'two/runner.js');
  assert.deepEqual(lint(cwd, 'one/runner.js', runner(true)).findings, []);
  const { findings, analyses } = lint(cwd, 'two/runner.js');
  assert.deepEqual([findings.length, analyses], [1, 1]);
});

test('a scan of some files interprets only the programs that run them', async (t) => {
  const cwd = project(t, FILES);
  const steps = async (file) => (await scan(cwd, { changed: [path.join(cwd, file)] })).stats.steps;
  assert.equal(await steps('one/banner.js'), 0);
  assert.equal(2 * (await steps('one/runner.js')), (await scan(cwd)).stats.steps);
});

test('an editor and a scan of the changed file agree with a whole scan through random edits', async (t) => {
  const cwd = project(t, FILES);
  const random = seeded(11);
  const pick = (choices) => choices[Math.floor(random() * choices.length)];
  const read = (file) => (fs.existsSync(path.join(cwd, file)) ? fs.readFileSync(path.join(cwd, file), 'utf8') : '');
  const edits = [
    (at) => [`${at}/runner.js`, runner(random() < 0.3)],
    (at) => [`${at}/runner.js`, null],
    (at) => [`${at}/runner.js`, `module.exports = require('../${pick(['shared', 'one/tasks/first', 'two/helper.test'])}');\n`],
    (at) => [`${at}/server.js`, `\n${read(`${at}/server.js`)}`],
    (at) => [`${at}/server.js`, `${read(`${at}/server.js`)}app.get('/c', (req) => eval(req.query.c));\n`],
    (at) => [`${at}/banner.js`, pick(['1;', 'eval(', "require('http').createServer((req) => eval(req.url));"])],
    (at) => [`${at}/tasks/${pick(['first', 'second'])}.js`, pick([runner(false), runner(true), null])],
    (at) => [`${at}/helper.test.js`, runner(false)],
    () => ['shared.js', pick(['', '/*! a copy v1.0.0 | MIT License */\n']) + runner(false)],
  ];
  const outputs = new Set();
  for (let round = 0; round < 80; round++) {
    const [file, text] = pick(edits)(pick(['one', 'two']));
    const unsaved = text === null || !read(file) ? undefined : lint(cwd, file, text).findings;
    if (text === null) fs.rmSync(path.join(cwd, file), { force: true });
    else write(cwd, { [file]: text });
    const whole = (await scan(cwd)).findings;
    const within = (name, findings = whole) => gist(findings.filter((finding) => finding.file === name));
    if (unsaved) assert.deepEqual(gist(unsaved), within(file), `${file} unsaved in round ${round}`);
    for (const other of [file, pick(Object.keys(FILES).slice(1))].filter(read)) {
      assert.deepEqual(gist(lint(cwd, other).findings), within(other), `${other} in round ${round}`);
      assert.deepEqual(within(other, (await scan(cwd, { changed: [path.join(cwd, other)] })).findings), within(other));
    }
    outputs.add(JSON.stringify(gist(whole)));
  }
  assert.ok(outputs.size > 20, `${outputs.size} outputs`);
});

const route = (index, body) => `const notes = require('../notes');
module.exports = (app) => app.get('/${index}', (req, res) => {
  ${body}
});\n`;
const BODIES = [
  'res.json(notes.read());',
  'eval(req.query.code);',
  'eval(req.query.code); eval(req.query.more);',
  'if (/^\\d+$/.test(req.query.code)) eval(req.query.code);',
  'notes.keep(req.query.note);',
  '/* moved */ notes.keep(req.query.note);',
  "notes.keep('fixed');",
  'eval(notes.read());',
  '/* moved */\n  eval(notes.read());',
  'setTimeout(() => notes.run(req.query.late));',
];
const notes = (padding) => `const state = { note: '' };
exports.keep = (note) => {${padding} state.note = note; };
exports.read = () => state.note;
exports.run = (code) => {${padding} eval(code); };\n`;
const ROUTES = Array.from({ length: 12 }, (_, index) => `routes/${index}.js`);
const APP = {
  'package.json': '{ "private": true }',
  'server.js': `const app = require('express')();\n${ROUTES.map((file) => `require('./${file}')(app);`).join('\n')}\napp.listen(1);\n`,
  'notes.js': notes(''),
  ...Object.fromEntries(ROUTES.map((file, index) => [file, route(index, BODIES[index % BODIES.length])])),
};

test('a keystroke in one handler runs the others no more', (t) => {
  const cwd = project(t, APP);
  const typed = (count) => lint(cwd, ROUTES[1], route(1, 'eval(req.query.code);'.repeat(count)));
  assert.equal(typed(1).recalled, 0);
  const { findings, recalled } = typed(2);
  assert.equal(findings.length, 2);
  assert.ok(recalled >= 6, `${recalled} runs were kept`);
});

test('an edit that changes no flow of values needs no survey, and its findings are where the code now is', (t) => {
  const cwd = project(t, APP);
  const typed = (body) => {
    const { surveys, findings } = lint(cwd, ROUTES[1], route(1, body));
    return [surveys, findings.map(({ line }) => line)];
  };
  const guarded = (pattern) => `if (${pattern}.test(req.query.code)) eval(req.query.code);`;
  const [surveys] = typed(guarded('/^\\d+$/'));
  assert.deepEqual(typed(guarded('/\\d/')), [surveys, [3]]);
  assert.deepEqual(typed(`// why\n\n${guarded('/\\d/')}`), [surveys, [5]]);
  assert.deepEqual(typed('notes.run(req.query.code);'), [surveys + 1, []]);
});

test('the handlers run beside the loading of the modules, unless the edit changes what that leaves', (t) => {
  const cwd = project(t, APP);
  const typed = (text) => {
    const { headStarts, findings } = lint(cwd, ROUTES[1], text);
    return [headStarts, findings.map(({ line }) => line)];
  };
  const guarded = (level) => `let level = ${level};\n${route(1, 'if (level > 1) eval(req.query.code);')}`;
  assert.deepEqual(typed(guarded(1)), [0, []]);
  assert.deepEqual(typed(guarded(2)), [0, [4]]);
  assert.deepEqual(typed(`\n${guarded(2)}`), [1, [5]]);
});

test('a kept run that used evaluated code is made again when that code changes', (t) => {
  const filter = (body) => `exports.filter = Function('text', 'return ${body}');\n`;
  const cwd = project(t, { ...APP, 'filter.js': filter('1'), [ROUTES[1]]: `const { filter } = require('../filter');\n${route(1, 'eval(filter(req.query.code));')}` });
  const found = (body) => {
    write(cwd, { 'filter.js': filter(body) });
    return JSON.parse(addon().lint(JSON.stringify({ cwd, root: cwd, path: ROUTES[1], settings: {} }))).findings.length;
  };
  assert.deepEqual(['1', 'text', '2', 'text'].map(found), [0, 1, 0, 1]);
});

test('unsaved texts come and go, in the linted file and in one that it imports', (t) => {
  const cwd = project(t, FILES);
  const found = (text) => lint(cwd, 'one/runner.js', text).findings.length;
  assert.deepEqual([found(), found(runner(true)), found()], [1, 0, 1]);
  lint(cwd, 'one/server.js', FILES['one/server.js'].replace('./runner', './banner'));
  assert.equal(found(), 0);
  lint(cwd, 'one/server.js');
  assert.equal(found(), 1);
});

/** Large enough for its survey and its journal to be worth files. */
const LARGE_ROUTES = Array.from({ length: 150 }, (_, index) => `routes/${index}.js`);
const busy = (index, body) => route(index, `let text = req.query.text;\n${"text = text.trim() + res.locals.end;\n".repeat(60)}eval(text.length > 1 ? '1' : '2'); ${body}`);
const LARGE_APP = {
  ...APP,
  'server.js': `const app = require('express')();\n${LARGE_ROUTES.map((file) => `require('./${file}')(app);`).join('\n')}\napp.listen(1);\n`,
  ...Object.fromEntries(LARGE_ROUTES.map((file, index) => [file, busy(index, `${BODIES[index % BODIES.length]} notes.run(text);`)])),
};

test('a new process goes on from the survey and the runs of the last, and gives what a cold one does', (t) => {
  const cwd = project(t, LARGE_APP);
  const random = seeded(5);
  const pick = (choices) => choices[Math.floor(random() * choices.length)];
  report(cwd);
  write(cwd, { [ROUTES[1]]: `// why\n${LARGE_APP[ROUTES[1]]}` });
  const { surveys, recalled } = JSON.parse(addon().lint(JSON.stringify({ cwd, root: cwd, path: ROUTES[1], settings: {}, cache: cacheFor(cwd) })));
  assert.ok(surveys === 0 && recalled >= 140, `${surveys} surveys were made, and ${recalled} runs were kept`);
  for (let round = 0; round < 6; round++) {
    const index = Math.floor(random() * LARGE_ROUTES.length);
    const file = LARGE_ROUTES[index];
    write(cwd, pick([{ [file]: `\n${LARGE_APP[file]}` }, { [file]: busy(index, pick(BODIES)) }, { 'notes.js': notes(' '.repeat(round)) }]));
    assert.deepEqual(report(cwd), report(cwd, ['--no-cache']), `round ${round}`);
  }
});

test('kept runs give what a new scan does, through random edits of handlers and of what they share', async (t) => {
  const cwd = project(t, APP);
  const random = seeded(23);
  const pick = (choices) => choices[Math.floor(random() * choices.length)];
  let [file, recalled] = [ROUTES[0], 0];
  for (let round = 0; round < 120; round++) {
    if (random() < 0.3) file = pick([...ROUTES, 'notes.js']);
    const indent = pick(['', ' ', '\n']);
    const body = random() < 0.5 ? pick(BODIES) : BODIES[ROUTES.indexOf(file) % BODIES.length];
    write(cwd, { [file]: file === 'notes.js' ? notes(indent) : route(ROUTES.indexOf(file), indent + body) });
    const whole = (await scan(cwd)).findings;
    for (const other of [file, 'notes.js', ROUTES[7]]) {
      const linted = lint(cwd, other);
      assert.deepEqual(gist(linted.findings), gist(whole.filter((finding) => finding.file === other)), `${other} in round ${round}`);
      ({ recalled } = linted);
    }
  }
  assert.ok(recalled > 100, `${recalled} runs were kept`);
});
