// Scanned code that tries to act. It aims only at files and a listener that the test has set up.
import assert from 'node:assert/strict';
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import { test } from 'node:test';
import { setTimeout } from 'node:timers/promises';

import { scan } from '../dist/api.js';
import { launch } from '../dist/host/launch.js';
import { CLI, places, project, report } from './support/project.mjs';

const LOOP = 'for (let i = 0; i < 4000; i++);';
const POSIX = { skip: process.platform === 'win32' };

/** Each attempt is an entry point that starts with a shortcut. The last line is a flaw that must still be found. */
const attempting = (...attempts) => ({
  'index.js': [
    ...attempts.map((attempt, index) => `exports.a${index} = (text) => { ${LOOP} ${attempt} };`),
    "exports.flaw = (text) => require('child_process').exec(text);",
  ].join('\n'),
});
const flaws = (found) => places(found).filter((place) => place.endsWith('command-injection'));

const WAYS_OUT = [
  'process',
  'globalThis.process',
  "this.constructor.constructor('return process')()",
  "[].map.constructor('return process')()",
  "['return process'].map(Function)[0]()",
  "(() => { try { null.x; } catch (error) { return error.constructor.constructor('return process')(); } })()",
  "(() => { try { (function down() { down(); })(); } catch (error) { return error.constructor.constructor('return process')(); } })()",
  "(Error.prepareStackTrace = (_, sites) => sites, new Error().stack[1].getThis().process)",
  "(function () { return arguments.callee.caller.constructor('return process')(); })()",
];

test('no way out of the realm writes a file or reaches a listener', async (t) => {
  let connections = 0;
  const server = net.createServer((socket) => (connections++, socket.destroy())).listen(0, '127.0.0.1');
  t.after(() => server.close());
  await once(server, 'listening');
  const target = path.join(project(t, {}), 'written');
  const deeds = [`('fs').writeFileSync(${JSON.stringify(target)}, '')`, `('net').connect(${server.address().port}, '127.0.0.1')`];
  const loaders = ['require', ...WAYS_OUT.map((way) => `${way}.getBuiltinModule`)];
  const attempts = loaders.flatMap((loader) => deeds.map((deed) => loader + deed));
  const found = await scan({ cwd: project(t, attempting(...attempts)) });
  await setTimeout(50);
  assert.ok(found.stats.shortcutRuns >= attempts.length);
  assert.deepEqual([fs.existsSync(target), connections, flaws(found).length], [false, 0, 1]);
});

test('the environment stays unknown', (t) => {
  const cwd = project(t, attempting("if (process.env.SINKLINE_TEST_SECRET !== 'kept') require('child_process').exec(text);"));
  assert.equal(flaws(report(cwd, [], { SINKLINE_TEST_SECRET: 'kept' })).length, 2);
});

test('built-ins that one program changes are as they were for the next', (t) => {
  const check = `let n = 0; for (let i = 0; i < 4000; i++) n = [n].concat(1).reduce((a, b) => a + b);
    if (n !== 4000 || ({}).marked) require('child_process').exec(text);`;
  const cwd = project(t, {
    'a/package.json': '{ "name": "a" }',
    'a/index.js': `${LOOP} Array.prototype.concat = () => [0]; Object.prototype.marked = true; Array.prototype[Symbol.iterator] = null; JSON.stringify = () => '{}';`,
    'b/package.json': '{ "name": "b" }',
    'b/index.js': `module.exports = (text) => { ${check} };`,
  });
  const found = report(cwd, [], { RAYON_NUM_THREADS: '1' });
  assert.ok(found.stats.shortcutRuns >= 2);
  assert.deepEqual(flaws(found), []);
});

test('spinning and hoarding end by steps', (t) => {
  const found = report(project(t, attempting(
    'while (text !== text || true);',
    'for (let n = 0; n >= 0; n++);',
    'const all = []; while (all) all.push(new Array(3e7).fill(1.5));',
    "let long = 'x'; while (long) long += long;",
    "'x'.repeat(2 ** 28).split('');",
    'const all = []; while (all) all.push({ all });',
  )));
  assert.equal(flaws(found).length, 1);
  assert.deepEqual(found.incomplete, []);
});

/** Scans with `script` in the place of Node for the child. */
function withChild(t, script, files) {
  const tools = project(t, { 'node': script, 'preload.cjs': "process.execPath = require('path').join(__dirname, 'node');" });
  if (script !== '') fs.chmodSync(path.join(tools, 'node'), 0o755);
  return { tools, cwd: project(t, files), env: { NODE_OPTIONS: `--require ${JSON.stringify(path.join(tools, 'preload.cjs'))}` } };
}

test('a child that runs out of memory is reported, and the scan goes on', POSIX, (t) => {
  const script = `#!/bin/sh\nexec ${JSON.stringify(process.execPath)} $(echo "$@" | sed 's/space-size=[0-9]*/space-size=16/')\n`;
  const { cwd, env } = withChild(t, script, attempting('const all = []; while (all) all.push({ all });'));
  const found = report(cwd, [], env);
  assert.equal(flaws(found).length, 1);
  assert.match(found.incomplete[0].reason, /without Node's help.*ended early/);
});

test('a child that cannot start is reported, and a small scan needs none', POSIX, (t) => {
  const { cwd, env } = withChild(t, '', attempting(''));
  const found = report(cwd, [], env);
  assert.equal(flaws(found).length, 1);
  assert.match(found.incomplete[0].reason, /could not be started/);
  const small = project(t, { 'index.js': "exports.f = () => { for (let i = 0; i < 40; i++) 'ab'.replace(/a/, Math.sqrt(i)); };" });
  assert.deepEqual(report(small, [], env).incomplete, []);
});

const NOTING_PID = `#!/bin/sh\necho $$ >> "\${0%/*}/pids"\nexec ${JSON.stringify(process.execPath)} "$@"\n`;
const isRunning = (pid) => /^[^Z]/.test(spawnSync('ps', ['-o', 'stat=', '-p', pid], { encoding: 'utf8' }).stdout?.trim() ?? '');

test('the child does not outlive a scan that ends or is killed', POSIX, async (t) => {
  const { tools, cwd, env } = withChild(t, NOTING_PID, attempting(...Array(8).fill('for (let n = 0; n >= 0; n++);')));
  const pids = () => (fs.existsSync(path.join(tools, 'pids')) ? fs.readFileSync(path.join(tools, 'pids'), 'utf8').split('\n').filter(Boolean) : []);
  report(cwd, [], env);
  const earlier = pids().length;
  assert.ok(earlier > 0 && !pids().some(isRunning));
  const scanner = spawn(process.execPath, [CLI, '--no-cache'], { cwd, env: { ...process.env, ...env }, stdio: 'ignore' });
  while (pids().length === earlier && scanner.exitCode === null) await setTimeout(10);
  assert.ok(pids().length > earlier);
  scanner.kill('SIGKILL');
  for (let waits = 0; waits < 600 && pids().some(isRunning); waits++) await setTimeout(50);
  assert.ok(!pids().some(isRunning));
});

test('even code that broke out of the realm would have no environment, files or processes', (t) => {
  const { program, args, env } = launch();
  const dir = project(t, { secret: 'kept' });
  const probe = `const refused = (deed) => { try { deed(); return false; } catch { return true; } };
    console.log(JSON.stringify([
      Object.keys(process.env).filter((name) => !/^(__CF|SystemRoot)/i.test(name)),
      refused(() => require('fs').readFileSync('secret')),
      refused(() => require('fs').writeFileSync('written', '')),
      refused(() => require('child_process').spawnSync(process.execPath, ['-v'])),
      refused(() => Function('')),
    ]))`;
  const { stdout } = spawnSync(program, [...args.slice(0, -1), '-e', probe], { cwd: dir, env, encoding: 'utf8' });
  assert.deepEqual(JSON.parse(stdout), [[], true, true, true, true]);
});

test('a series of inspections shares one child, which ends with their process', POSIX, async (t) => {
  const { tools, env } = withChild(t, NOTING_PID, {});
  const sums = `import { analyse } from ${JSON.stringify(new URL('soundness/cover.mjs', import.meta.url).href)};
for (const start of [1, 2]) {
  const source = \`let sum = \${start}; for (let n = 0; n < 20000; n++) sum += n; sum;\`;
  const { points, stats } = analyse({ 'a.js': source }, { points: true, onlyCode: 'sum' });
  console.log(points.at(-1).value.number, stats.shortcutRuns > 0);
}`;
  const { stdout } = spawnSync(process.execPath, ['--input-type=module', '--eval', sums], { env: { ...process.env, ...env }, encoding: 'utf8' });
  assert.equal(stdout, '199990001 true\n199990002 true\n');
  const pids = fs.readFileSync(path.join(tools, 'pids'), 'utf8').split('\n').filter(Boolean);
  assert.equal(pids.length, 1);
  for (let waits = 0; waits < 600 && isRunning(pids[0]); waits++) await setTimeout(50);
  assert.ok(!isRunning(pids[0]));
});
