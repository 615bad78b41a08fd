// Throw-away projects on disk, and the CLI run inside them.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const CLI = path.join(ROOT, 'bin/sinkline.js');

/** A package whose exported function runs its argument in a shell, on line 2. */
export const VULNERABLE = `const { exec } = require('child_process');\nexports.run = (input) => exec('ls ' + input);\n`;

export function write(dir, files) {
  for (const [name, content] of Object.entries(files)) {
    fs.mkdirSync(path.dirname(path.join(dir, name)), { recursive: true });
    fs.writeFileSync(path.join(dir, name), content);
  }
}

/** A folder with these files and a default `package.json`. It is removed when the test ends. */
export function project(t, files) {
  const dir = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'sinkline-')));
  t.after(() => fs.rmSync(dir, { recursive: true, force: true }));
  write(dir, { 'package.json': '{ "name": "fixture", "version": "1.0.0" }\n', ...files });
  return dir;
}

export function run(cwd, command, args, env = {}) {
  const result = spawnSync(command, args, { cwd, encoding: 'utf8', env: { ...process.env, ...env }, maxBuffer: Infinity });
  if (result.error) throw result.error;
  return result;
}

export const sinkline = (cwd, args = [], env = {}) => run(cwd, process.execPath, [CLI, ...args], env);

/** The JSON report of a scan that must not fail. */
export function report(cwd, args = [], env = {}) {
  const { status, stdout, stderr } = sinkline(cwd, [...args, '--format', 'json'], env);
  if (status !== 0 && status !== 1) throw new Error(`sinkline ended with ${status}: ${stderr}`);
  return JSON.parse(stdout);
}

export const places = ({ findings }) => findings.map(({ file, line, rule }) => `${file}:${line} ${rule}`);
