// Large literals and JSON files, which are folded.
import assert from 'node:assert/strict';
import { test } from 'node:test';

import { places, project, report, sinkline } from './support/project.mjs';

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const row = (id) => ({ id, name: `name${id}`, tags: ['x'] });
const rows = (count) => times(count, row);
const table = (count) => Object.fromEntries(times(count, (id) => [`key${id}`, row(id)]));
const FORMS = {
  JSON: (data) => ({ 'data.json': JSON.stringify(data) }),
  JavaScript: (data) => ({ 'data.js': `module.exports = ${JSON.stringify(data)};` }),
};

const serving = (...handlers) => `const data = require('./data'), app = require('express')();
${handlers.map((body, index) => `app.get('/${index}', (req, res) => { const { key, other } = req.query; ${body} });`).join('\n')}`;
const steps = ({ stats }) => stats.steps;

function valueOf(t, files, expression) {
  const cwd = project(t, { ...files, 'index.js': `const data = require('./data');\nconst value = ${expression};\nvalue;` });
  return sinkline(cwd, ['inspect', 'index.js:3:1']).stdout.split('\n').slice(1).join('\n').trim();
}

for (const [form, filesOf] of Object.entries(FORMS)) {
  const scan = (t, data, source) => report(project(t, { ...filesOf(data), 'index.js': source }), ['--no-cache', '--timing']);

  test(`the steps spent on ${form} do not depend on its rows`, (t) => {
    const uses = [
      [rows, 'for (const row of data) byName[row.name] = row;', 'data.find((row) => row.id == key)', 'data.filter((row) => row.tags.includes(key)).map((row) => ({ ...row }))', '[...data]'],
      [table, 'for (const key in data) byName[data[key].name] = key;', 'Object.values(data).find((row) => row.id == key)', 'Object.entries(data).map(([, row]) => row.tags)', '{ ...data }'],
    ];
    for (const [make, atTop, ...inHandlers] of uses) {
      const source = `${serving(...['data[key]', 'byName[key]', ...inHandlers].map((use) => `res.json(${use});`))}\nconst byName = {};\n${atTop}`;
      const [small, large] = [10_000, 50_000].map((count) => scan(t, make(count), source));
      assert.deepEqual([large.findings, large.incomplete], [[], []]);
      assert.equal(steps(large), steps(small));
      assert.ok(steps(large) < 5000, `${steps(large)} steps`);
    }
  });

  test(`large ${form} still guards, and still leads to a prototype`, (t) => {
    const source = serving(
      'if (data.names.includes(key)) eval(key);',
      'if (Object.hasOwn(data.table, key)) eval(key);',
      'if (new Set(data.names).has(key)) eval(key);',
      'if (Object.hasOwn(data.table, key)) data.table[key][other] = 1;',
      'if (!data.names.includes(key)) eval(key);',
      "if (data.names.includes(key) && key === 'name7') eval(other);",
      'data.table[key][other] = 1;',
    );
    const found = scan(t, { names: times(30_000, (id) => `name${id}`), table: table(10_000) }, source);
    assert.deepEqual(places(found), ['index.js:6 code-injection', 'index.js:7 code-injection', 'index.js:8 prototype-pollution']);
  });

  test(`a write to one row of large ${form} is not undone by a write to another`, (t) => {
    const found = scan(t, rows(10_000), serving("data[1].name = key; data[2].name = ''; eval(data[1].name);"));
    assert.deepEqual(places(found), ['index.js:2 code-injection']);
  });

  test(`what is small stays exact in ${form}, also beside a large table`, (t) => {
    assert.equal(valueOf(t, filesOf(table(3000)), 'data.key2999.name'), '"name2999"');
    assert.equal(valueOf(t, filesOf({ about: { tags: ['a', 'b'] }, rows: rows(10_000) }), 'data.about.tags[1]'), '"b"');
  });

  test(`folded ${form} allows all that its rows hold`, (t) => {
    const nested = (depth, leaf) => (depth === 0 ? leaf : { [`k${leaf % 90}`]: nested(depth - 1, leaf * 7 + 1), n: [leaf] });
    const data = {
      rows: [...rows(10_000), { id: -0.5, extra: null }, 'text'],
      words: { ...table(10_000), toString: 5 },
      deep: times(3000, (leaf) => nested(5, leaf)),
    };
    const holding = [
      'data.rows[10000].id === -0.5',
      'data.rows[10000].name === undefined',
      'data.rows[10000].extra === null',
      "data.rows[10001] === 'text'",
      "data.words.key77.name === 'name77'",
      'data.words.toString === 5',
      'data.deep[0].k0.k1.k8.k57.k40 === 2801',
    ];
    const found = scan(t, data, serving(...holding.map((test) => `if (${test}) eval(key);`)));
    assert.deepEqual(places(found), holding.map((_, index) => `index.js:${index + 2} code-injection`));
  });
}

test('JSON keeps the last value of a repeated key, and may have comments', (t) => {
  assert.equal(valueOf(t, { 'data.json': '{ "a": 1, "b": 2, "a": "\\u0041" }' }, 'Object.values(data).join()'), '"A,2"');
  assert.equal(valueOf(t, { 'data.json': '{ /* note */ "a": "b", }' }, 'data.a'), '"b"');
});

test('rows that are not pure data cost steps in proportion to their number', (t) => {
  const spent = (count) => {
    const files = { 'index.js': `const rows = [${times(count, (id) => `{ id: id + ${id}, tags: [] }`)}];\nrows[id].tags.length;` };
    return steps(report(project(t, files), ['--no-cache', '--timing', '--set', 'shortcuts=false', '--set', 'contour=none']));
  };
  assert.ok(spent(8000) < spent(2000) * 5);
});

test('a long string is not copied to Node for each of its characters', (t) => {
  const source = `const text = '${'abcd'.repeat(50_000)}';\nlet sum = 0;\nfor (let i = 0; i < 100; i++) sum += text.charCodeAt(i);`;
  const { stats } = report(project(t, { 'index.js': source }), ['--no-cache', '--timing']);
  assert.equal(stats.samplingCalls, 0);
});
