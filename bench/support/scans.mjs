// Timed processes, and the repositories that they are run in. The memory comes from GNU time.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';

import { CLI } from '../../tests/support/project.mjs';

export function timed(cwd, args) {
  const start = performance.now();
  const { status, stdout, stderr } = spawnSync('time', ['--format', '%M', process.execPath, ...args], { cwd, encoding: 'utf8', maxBuffer: Infinity });
  if (status !== 0 && status !== 1) throw new Error(`${args.join(' ')} failed in ${cwd}: ${stderr}`);
  return { seconds: (performance.now() - start) / 1000, megabytes: Number(stderr.trim().split('\n').at(-1)) / 1024, stdout };
}

// A lint config is code, so that of a fetched repository is never read.
export const cached = (cwd, ...args) => timed(cwd, [CLI, '--no-config', '--format', 'json', ...args]);
export const cold = (cwd, ...args) => cached(cwd, '--no-cache', ...args);

/** The folders in `folder` whose names start with one of `names`, or all if none is given. */
export function repositoriesIn(folder, names) {
  const isChosen = (name) => names.length === 0 || names.some((wanted) => name.startsWith(wanted));
  return fs.readdirSync(folder).filter((name) => isChosen(name) && fs.statSync(path.join(folder, name)).isDirectory());
}
