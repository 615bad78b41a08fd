import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';

import { ROOT, VULNERABLE, places, project, report, sinkline, write } from './support/project.mjs';

test('the JSON report has the documented shape', (t) => {
  const { version, findings, incomplete } = report(project(t, { 'index.js': VULNERABLE }));
  assert.deepEqual({ version, incomplete }, { version: 1, incomplete: [] });
  assert.deepEqual(findings, [
    {
      rule: 'command-injection',
      severity: 'error',
      message: 'The argument `input` of the exported `run` is run by a shell in `child_process.exec`.',
      // Baselines hold this, so it must never change for this input.
      fingerprint: 'bc9a597e8474fed4',
      file: 'index.js', line: 2, column: 26, endLine: 2, endColumn: 45, confidence: 'witnessed', otherTraces: [],
      trace: [
        { file: 'index.js', line: 2, column: 16, note: 'the argument `input` of the exported `run` is untrusted' },
        { file: 'index.js', line: 2, column: 31, note: 'becomes part of a string' },
        { file: 'index.js', line: 2, column: 26, note: 'is run by a shell here' },
      ],
    },
  ]);
});

test('the example is shown as the snapshot has it', () => {
  const { status, stdout } = sinkline(path.join(ROOT, 'examples/file-server'), ['--no-config']);
  assert.equal(status, 1);
  assert.equal(stdout, fs.readFileSync(path.join(ROOT, 'tests/snapshots/file-server.txt'), 'utf8'));
});

test('the exit status follows the findings and the flags', (t) => {
  const dir = project(t, { 'index.js': VULNERABLE, 'warn.js': '(0)();', 'broken.js': '(', 'clean.js': '1;', 'notes.txt': '' });
  const statuses = {
    '': 1, '--exit-zero': 0, 'clean.js': 0, 'clean.js notes.txt': 0,
    'warn.js': 0, 'warn.js --max-warnings 1': 0, 'warn.js --max-warnings 0': 1,
    'broken.js': 0, 'broken.js --fail-on-incomplete': 1, 'clean.js --fail-on-incomplete': 0,
  };
  for (const [args, status] of Object.entries(statuses)) assert.equal(sinkline(dir, args.split(' ').filter(Boolean)).status, status, args);
  assert.deepEqual(places(report(dir, ['--quiet'])), ['index.js:2 command-injection']);
});

test('a scan that cannot run exits with 2 and says why', (t) => {
  const dir = project(t, { 'index.js': '', 'docs/notes.txt': '' });
  const causes = {
    'gone.js --exit-zero': /gone\.js does not exist/,
    docs: /no JavaScript or TypeScript files found in docs/,
    '--fromat json': /Did you mean "--format"/,
    '--format sraif': /Did you mean "sarif"/,
    '--max-warnings many': /whole number/,
    '--staged': /not a git repository/,
    '--baseline gone.json': /--write-baseline/,
    'explain xs': /no rule "xs"/,
  };
  for (const [args, cause] of Object.entries(causes)) {
    const { status, stdout, stderr } = sinkline(dir, args.split(' '));
    assert.deepEqual({ status, stdout }, { status: 2, stdout: '' }, args);
    assert.match(stderr, cause);
  }
});

test('only node_modules and what .gitignore names are skipped', (t) => {
  const bad = '(0)();';
  const dir = project(t, { '.gitignore': 'out/\n', 'out/a.js': bad, 'node_modules/a/a.js': bad, 'dist/a.min.js': bad, '.hidden/a.js': bad });
  assert.deepEqual(places(report(dir)), ['.hidden/a.js:1 unresolved-call', 'dist/a.min.js:1 unresolved-call']);
  assert.deepEqual(places(report(dir, ['out'])), ['out/a.js:1 unresolved-call']);
  assert.deepEqual(report(dir, ['out/a.js', 'node_modules/a/a.js']).findings, []);
});

test('the output depends on neither the threads nor unrelated files', (t) => {
  const dir = project(t, {});
  fs.cpSync(path.join(ROOT, 'examples/file-server'), dir, { recursive: true });
  const alone = report(dir, [], { RAYON_NUM_THREADS: '1' });
  assert.deepEqual(report(dir, [], { RAYON_NUM_THREADS: '7' }), alone);
  write(dir, { 'a/first.js': 'Object.prototype.theme = {}; globalThis.JSON = null;' });
  assert.deepEqual(report(dir).findings, alone.findings);
});

test('colours follow the environment, and --output gets none', (t) => {
  const dir = project(t, { 'index.js': VULNERABLE });
  assert.ok(sinkline(dir, [], { FORCE_COLOR: '1', NO_COLOR: '' }).stdout.includes('\x1b['));
  assert.ok(!sinkline(dir, [], { FORCE_COLOR: '1', NO_COLOR: '1' }).stdout.includes('\x1b['));
  assert.equal(sinkline(dir, ['--output', 'out/report.txt'], { FORCE_COLOR: '1' }).stdout, '');
  assert.equal(fs.readFileSync(path.join(dir, 'out/report.txt'), 'utf8'), sinkline(dir, [], { NO_COLOR: '1' }).stdout);
});

test('help, version and explain', () => {
  assert.match(sinkline(ROOT, ['--help']).stdout, /^Usage: sinkline/);
  assert.match(sinkline(ROOT, ['--version']).stdout, /^\d+\.\d+\.\d+\n$/);
  assert.match(sinkline(ROOT, ['explain', 'sinkline/path-traversal']).stdout, /^# path-traversal[^]*How to fix it/);
  assert.match(sinkline(ROOT, ['explain']).stdout, /^tainted-sink +Untrusted/m);
});
