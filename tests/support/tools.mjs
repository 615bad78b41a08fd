// The real linters and git, run on throw-away projects.
import fs from 'node:fs';
import path from 'node:path';

import { ROOT, project, run } from './project.mjs';

export const TOOLS = path.join(ROOT, 'tests/node_modules');
export const OXLINT = path.join(ROOT, 'node_modules/oxlint/bin/oxlint');

export function link(dir, name, target) {
  fs.mkdirSync(path.dirname(path.join(dir, 'node_modules', name)), { recursive: true });
  fs.symlinkSync(target, path.join(dir, 'node_modules', name), 'junction');
}

/** A project that has this checkout as its `sinkline` package. */
export function installed(t, files) {
  const dir = project(t, files);
  link(dir, 'sinkline', ROOT);
  return dir;
}

const summary = (dir, file, line, column, rule, severity) =>
  `${path.relative(dir, path.resolve(dir, file))}:${line}:${column} ${rule} ${severity}`;

export const summarise = (dir, { findings }) =>
  findings.map((it) => summary(dir, it.file, it.line, it.column, it.rule, it.severity)).toSorted();

export function eslint(dir, args = [], name = 'eslint') {
  const { stdout, stderr } = run(dir, process.execPath, [path.join(TOOLS, name, 'bin/eslint.js'), '--format', 'json', ...args]);
  if (stdout === '') throw new Error(stderr);
  const describe = (file, { line, column, ruleId, severity, message }) =>
    summary(dir, file, line, column, ruleId?.split('/')[1] ?? message, severity === 2 ? 'error' : 'warning');
  return JSON.parse(stdout).flatMap(({ filePath, messages }) => messages.map((it) => describe(filePath, it))).toSorted();
}

export function oxlint(dir, args = []) {
  const { stdout, stderr } = run(dir, process.execPath, [OXLINT, '--format', 'json', '--ignore-pattern', 'node_modules', ...args]);
  if (!stdout.startsWith('{')) throw new Error(stdout + stderr);
  const { diagnostics } = JSON.parse(stdout);
  const crash = diagnostics.find(({ code }) => code === undefined);
  if (crash) throw new Error(crash.message);
  return diagnostics
    .filter(({ code }) => code.startsWith('sinkline'))
    .map(({ filename, labels: [{ span }], code, severity }) => summary(dir, filename, span.line, span.column, /\((.*)\)/.exec(code)[1], severity))
    .toSorted();
}

export const GIT_ENV = {
  GIT_CONFIG_GLOBAL: '/dev/null',
  GIT_AUTHOR_NAME: 'test',
  GIT_AUTHOR_EMAIL: 'test@example.invalid',
  GIT_COMMITTER_NAME: 'test',
  GIT_COMMITTER_EMAIL: 'test@example.invalid',
};

export function git(dir, ...args) {
  const { status, stdout, stderr } = run(dir, 'git', args, GIT_ENV);
  if (status !== 0) throw new Error(stderr);
  return stdout;
}

export function commitAll(dir) {
  if (!fs.existsSync(path.join(dir, '.git'))) git(dir, 'init', '--initial-branch', 'main');
  git(dir, 'add', '--all');
  git(dir, 'commit', '--message', 'files');
}
