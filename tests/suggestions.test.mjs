import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';

import { ESLint } from 'eslint';

import plugin from '../dist/index.js';
import { project } from './support/project.mjs';
import { installed, oxlint } from './support/tools.mjs';

const SERVER = (head, body) => `${head}\nimport http from 'node:http';\nhttp.createServer(({ url: x }, res) => {\n  ${body};\n});\n`;
const PAGE = (head, body) => `${head}\nconst x = location.hash, box = document.querySelector('p');\n${body};\n`;

const EXEC = `import { exec } from 'node:child_process';`;
const EXEC_FILE = `import { execFile } from 'node:child_process';`;
const SHELL = `import cp from 'child_process';`;
const PG = `import pg from 'pg';\nconst db = new pg.Pool();`;
const MYSQL = `import mysql from 'mysql2';\nconst db = mysql.createPool();`;
const SQLITE = `import Database from 'better-sqlite3';\nconst db = new Database();`;
const PRISMA = `import { PrismaClient } from '@prisma/client';\nconst db = new PrismaClient();`;
const PROMISIFY = `import { promisify } from 'node:util';\n`;

/** The frame, the head and body before, and the body and head after. */
const REWRITTEN = [
  [PAGE, '', 'box.innerHTML = `Hello ${x}`', 'box.textContent = `Hello ${x}`'],
  [PAGE, '', `box.insertAdjacentHTML('beforeend', x)`, `box.insertAdjacentText('beforeend', x)`],
  [PAGE, `import $ from 'jquery';`, `$('#description').html(x)`, `$('#description').text(x)`],
  [PAGE, '', 'export const A = () => <p id="a" dangerouslySetInnerHTML={{ __html: x }} lang="en" />', 'export const A = () => <p id="a" lang="en">{x}</p>'],
  [SERVER, EXEC, `exec('ls -l ' + x, () => res.end())`, `execFile('ls', ['-l', String(x)], () => res.end())`, EXEC_FILE],
  [SERVER, EXEC, 'exec(`du --exclude="a b" "${x}/logs"`); exec(`date`)', "execFile('du', ['--exclude=a b', `${x}/logs`]); exec(`date`)", `import { exec, execFile } from 'node:child_process';`],
  [SERVER, SHELL, 'cp.execSync(`wc ${x}`, { cwd: "/" })', `cp.execFileSync('wc', [String(x)], { cwd: "/" })`],
  [SERVER, `const { exec: run } = require('child_process');`, `run('wc ' + x)`, `execFile('wc', [String(x)])`, `const { execFile } = require('child_process');`],
  [SERVER, PROMISIFY + EXEC, `promisify(exec)('wc ' + x)`, `promisify(execFile)('wc', [String(x)])`, PROMISIFY + EXEC_FILE],
  [SERVER, `${PROMISIFY}${EXEC}\nconst run = promisify(exec);`, `run('wc ' + x)`, `run('wc', [String(x)])`, `${PROMISIFY}${EXEC_FILE}\nconst run = promisify(execFile);`],
  [SERVER, PG, "db.query(`SELECT a FROM t WHERE b = '${x}' AND c LIKE '%${x}%' LIMIT ${x}`)", "db.query('SELECT a FROM t WHERE b = $1 AND c LIKE $2 LIMIT $3', [String(x), `%${x}%`, Number(x)])"],
  [SERVER, MYSQL, `db.query("INSERT INTO t VALUES ('k', '" + x + "')", () => {})`, "db.query(`INSERT INTO t VALUES ('k', ?)`, [String(x)], () => {})"],
  [SERVER, SQLITE, `db.prepare('SELECT a FROM t WHERE b = ' + x).get()`, `db.prepare('SELECT a FROM t WHERE b = ?').get(String(x))`],
  [SERVER, `import knex from 'knex';`, `knex({})('t').whereRaw('b > ' + x)`, `knex({})('t').whereRaw('b > ?', [String(x)])`],
  [SERVER, PRISMA, "db.$queryRawUnsafe(`SELECT a FROM t WHERE b = '${x}'`)", 'db.$queryRaw`SELECT a FROM t WHERE b = ${String(x)}`'],
];

const LEFT_ALONE = [
  [PAGE, '', 'box.innerHTML = `<b>${x}</b>`'],
  [PAGE, '', 'box.innerHTML += x'],
  [PAGE, `const script = document.createElement('script');`, 'script.innerHTML = x'],
  ...[`'ls ' + x + ' | wc'`, `'ls *.' + x`, `'sh -c ' + x`, `'python3 ' + x`, `'A=1 ls ' + x`, `x + ' -l'`, `'ls "$HOME" ' + x`, `'ls ' + x, { shell: 'bash' }`, `('ls ' + x)`, 'x'].map(
    (args) => [SERVER, EXEC, `exec(${args})`],
  ),
  [SERVER, `${EXEC}\nconst execFile = 1;`, `exec('ls ' + x)`],
  ...['`SELECT a FROM ${x}`', '`SELECT a FROM t ORDER BY ${x}`', '`SELECT a FROM t WHERE b IN (${x})`', '`SELECT a FROM t WHERE b = "${x}"`', '`SELECT $1 WHERE b = ${x}`, [1]'].map(
    (args) => [SERVER, PG, `db.query(${args})`],
  ),
];

function editor(t) {
  const overrideConfig = [plugin.configs.recommended, { files: ['**/*.jsx'], languageOptions: { parserOptions: { ecmaFeatures: { jsx: true } } } }];
  const linter = new ESLint({ cwd: project(t, {}), overrideConfigFile: true, overrideConfig, fix: true });
  return async (text) => (await linter.lintText(text, { filePath: 'app.jsx' }))[0];
}

test('each suggestion parses and removes its finding, and --fix applies none', async (t) => {
  const lint = editor(t);
  for (const [frame, head, before, after, newHead = head] of REWRITTEN) {
    const text = frame(head, before);
    const { messages, output } = await lint(text);
    assert.deepEqual([messages.map(({ suggestions }) => suggestions?.length), output], [[1], undefined], before);
    const { range, text: inserted } = messages[0].suggestions[0].fix;
    const rewritten = text.slice(0, range[0]) + inserted + text.slice(range[1]);
    assert.equal(rewritten, frame(newHead, after));
    assert.deepEqual((await lint(rewritten)).messages, [], after);
  }
});

test('there is none where a rewrite would take judgement', async (t) => {
  const lint = editor(t);
  for (const [frame, head, body] of LEFT_ALONE) {
    assert.deepEqual((await lint(frame(head, body))).messages.map(({ ruleId, suggestions }) => [typeof ruleId, suggestions]), [['string', undefined]], body);
  }
});

test('oxlint applies them only when it is asked for suggestions', (t) => {
  const files = Object.fromEntries(REWRITTEN.map(([frame, head, before], place) => [`case${place}.tsx`, frame(head, before)]));
  const config = { jsPlugins: ['sinkline'], categories: { correctness: 'off' }, rules: plugin.configs.recommended.rules };
  const dir = installed(t, { ...files, '.oxlintrc.json': JSON.stringify(config) });
  const texts = () => Object.keys(files).map((file) => fs.readFileSync(path.join(dir, file), 'utf8'));
  oxlint(dir, ['--fix']);
  assert.deepEqual(texts(), Object.values(files));
  oxlint(dir, ['--fix-suggestions']);
  assert.deepEqual(texts(), REWRITTEN.map(([frame, head, , after, newHead = head]) => frame(newHead, after)));
});
