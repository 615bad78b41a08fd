import assert from 'node:assert/strict';
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';

import { CLI, VULNERABLE, project, run } from './support/project.mjs';

const skip = spawnSync('script', ['--version']).status !== 0 && 'it takes `script` of util-linux to make a terminal';

test('progress names the stage that a scan is in', { skip, timeout: 120_000 }, async (t) => {
  const cwd = project(t, { 'index.js': VULNERABLE });
  // The scan waits at this pipe until the test has seen the stage.
  run(cwd, 'mkfifo', ['coverage-1.json']);
  const command = `'${process.execPath}' '${CLI}' --set contour=trace --set coverage=.`;
  const terminal = spawn('script', ['--quiet', '--command', command, '/dev/null'], { cwd, env: { ...process.env, TERM: 'xterm' }, signal: t.signal });
  let output = '';
  const shown = new Promise((resolve) => terminal.stdout.on('data', (data) => (output += data).includes('2/3 Reading the code') && resolve()));
  const closed = once(terminal, 'close');
  await Promise.race([shown, closed.then(() => assert.fail(output))]);
  fs.writeFileSync(path.join(cwd, 'coverage-1.json'), '{ "result": [] }');
  await closed;
  assert.match(output, /Reading the code[^]* in 1 file\./);
});
