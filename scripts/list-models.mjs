// Writes docs/libraries.md from the models. With --check, it only tells whether the page is current.
import fs from 'node:fs';

const MODELS = new URL('../crates/models/models/', import.meta.url);
const PAGE = new URL('../docs/libraries.md', import.meta.url);

const RULES = {
  command: 'command-injection',
  code: 'code-injection',
  path: 'path-traversal',
  sql: 'sql-injection',
  nosql: 'nosql-injection',
  xss: 'xss',
  ssrf: 'ssrf',
  redirect: 'open-redirect',
  regex: 'regex-injection',
  dispatch: 'unsafe-dynamic-call',
  pollution: 'prototype-pollution',
};

const INTRODUCTION = `# Libraries with a model

These are known without being installed, and their files are not read. A member that is not described passes input
from its arguments to its result. Any other installed dependency is analysed like your own code.
[Writing a model](models.md) tells how to add one. \`node scripts/list-models.mjs\` generates this page.
`;

const code = (name) => `\`${name}\``;
const eachName = (named = {}) => Object.entries(named).flatMap(([names, it]) => names.split(' ').map((name) => [name, it]));

const models = fs.readdirSync(MODELS).map((file) => JSON.parse(fs.readFileSync(new URL(file, MODELS), 'utf8')));
const SHARED_INPUTS = new Map(models.flatMap((model) => eachName(model.types)));

/** Calls `visit` with each description inside this one, and the name of the member that it belongs to. */
function walk(name, description, visit) {
  const { source } = SHARED_INPUTS.get(description?.type ?? description) ?? {};
  if (source !== undefined) visit(name, { source });
  if (typeof description !== 'object') return;
  visit(name, description);
  const { members, fields, returns, promise, array, set, provides, handles, callbacks = [], returnsFor } = description;
  const { oneOf = [], when, iterates, events, listens, gets, resolves } = description;
  const listeners = [events, listens].flatMap((named) => Object.values(named ?? {}).flat());
  for (const inner of [...oneOf, when?.is, iterates, gets, resolves, ...listeners]) walk(name, inner, visit);
  const parameters = [handles, ...callbacks].flatMap((caller) => caller?.parameters ?? []);
  for (const inner of [returns, promise, array, set, provides, handles?.eachParameter, ...parameters]) {
    walk(name, inner, visit);
  }
  walk('return', handles?.result, visit);
  for (const [member, inner] of [members, fields, returnsFor].flatMap((named) => eachName(named))) walk(member, inner, visit);
}

function describeConvention({ where: { packages, folders, files, exports, directive } }) {
  if (directive !== undefined) return `functions under ${code(`'${directive}'`)}`;
  const part = (words, names) => (names === undefined ? [] : [`${words} ${names.map(code).join(' or ')}`]);
  const parts = [part('the export', exports), part('of a file named', files), part('under', folders), part('with', packages)];
  return parts.flat().join(' ');
}

function rowsOf(model) {
  const rows = new Map();
  const add = (label, item) => rows.set(label, (rows.get(label) ?? new Set()).add(item));
  for (const [name] of eachName(model.modules)) add('Modules', code(name));
  for (const [name] of [model.globals, model.ambient].flatMap(eachName)) add('Globals', code(name));
  for (const [name] of eachName(model.anyObject)) add('On any object', code(name));
  for (const [name] of eachName(model.parameterTypes)) add('Parameter types', code(name));
  for (const convention of model.conventions ?? []) add('Handlers by convention', describeConvention(convention));

  const visit = (name, { source, sinks = [], headers, effect, sanitizes = [], cleans = [], accepts, schema, storage }) => {
    if ((storage?.writes ?? storage?.binds) !== undefined) add('Stores input', code(name));
    if (source !== undefined) add(`Input (${source.class})`, source.name);
    for (const { kind, ifBelow, fixedIn } of sinks) {
      const releases = ifBelow ?? fixedIn;
      add(`Sinks of ${code(RULES[kind])}`, code(name) + (releases === undefined ? '' : ` (below ${releases.join(', ')})`));
    }
    if (effect === 'clean-markup') add(`Safe for ${code(RULES.xss)} outside attributes`, code(name));
    if (headers !== undefined) add(`Sinks of ${code(RULES.redirect)}`, 'the `Location` header');
    for (const kind of [...sanitizes, ...cleans]) add(`Safe for ${code(RULES[kind])}`, code(name));
    if ((accepts ?? schema) !== undefined && name !== '*') add('Checks', code(name));
  };
  for (const section of [model.modules, model.globals, model.ambient, model.types, model.anyObject]) {
    for (const [name, description] of eachName(section)) walk(name, description, visit);
  }
  for (const convention of model.conventions ?? []) walk('return', convention, visit);
  for (const sink of Object.values(model.elements ?? {}).flat()) visit(sink.properties[0].split('.')[0], { sinks: [sink] });
  return [...rows].map(([label, items]) => `| ${label} | ${[...items].join(', ')} |\n`);
}


const sections = models
  .toSorted((a, b) => a.title.localeCompare(b.title, 'en'))
  .map((model) => `\n## ${model.title}\n\n| What | Names |\n| --- | --- |\n${rowsOf(model).join('')}`);
const page = INTRODUCTION + sections.join('');

if (!process.argv.includes('--check')) {
  fs.writeFileSync(PAGE, page);
} else if (fs.readFileSync(PAGE, 'utf8').replaceAll('\r\n', '\n') !== page) {
  console.error('docs/libraries.md is out of date. Run `node scripts/list-models.mjs`.');
  process.exitCode = 1;
}
