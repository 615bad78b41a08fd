// What git says has changed.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';

import type { Request } from '../request.js';

type Changes = Pick<Request, 'changed' | 'overlay'>;

/** The files whose content can change a finding. */
const RELEVANT = /\.([cm]?[jt]s|[jt]sx|json|vue|svelte|astro|html?|babelrc)$/i;

/** A file without an extension is code only if it starts with a shebang. */
function isCommand(file: string): boolean {
  if (path.extname(file) !== '') return false;
  const stats = fs.lstatSync(file, { throwIfNoEntry: false });
  return stats?.isFile() === true && stats.size < 2 ** 24 && fs.readFileSync(file).subarray(0, 2).toString() === '#!';
}

function git(cwd: string, args: string[]): Buffer {
  const { error, status, stdout, stderr } = spawnSync('git', args, { cwd, maxBuffer: Infinity });
  if (error) throw new Error(`git could not be run: ${error.message}`);
  if (status !== 0) throw new Error(`git ${args[0]} failed: ${stderr.toString().trim() || 'it gave no reason'}`);
  return stdout;
}

const topOf = (cwd: string): string => git(cwd, ['rev-parse', '--show-toplevel']).toString().replace(/\r?\n$/, '');

function list(top: string, command: string, ...args: string[]): string[] {
  return git(top, [command, '-z', ...args]).toString().split('\0').filter((file) => RELEVANT.test(file) || isCommand(path.join(top, file)));
}

const diff = (top: string, ...args: string[]): string[] => list(top, 'diff', '--name-only', '--no-renames', '--no-relative', ...args);
const untracked = (top: string): string[] => list(top, 'ls-files', '--others', '--exclude-standard');

/** The project as it would be committed: what is only in the working tree is hidden. */
export function staged(cwd: string): Changes {
  const top = topOf(cwd);
  const changed = diff(top, '--cached', '--diff-filter=d').map((file) => path.join(top, file));
  if (changed.length === 0) return { changed };
  const unmerged = new Set(diff(top, '--diff-filter=U'));
  const overlay: Record<string, string | null> = {};
  for (const file of untracked(top)) overlay[path.join(top, file)] = null;
  for (const file of diff(top).filter((each) => !unmerged.has(each))) {
    overlay[path.join(top, file)] = git(top, ['cat-file', 'blob', `:0:${file}`]).toString('latin1');
  }
  return { changed, overlay };
}

/** What differs between the working tree and the commit at which the branch left `ref`. */
export function changedSince(cwd: string, ref: string): Changes {
  const top = topOf(cwd);
  let base: string;
  try {
    base = git(top, ['merge-base', '--end-of-options', ref, 'HEAD']).toString().trim();
  } catch (cause) {
    const hint = 'In CI, fetch it with its history: a shallow clone has neither.';
    throw new Error(`--changed found no commit that ${ref} and HEAD share (${(cause as Error).message}). ${hint}`, { cause });
  }
  return { changed: [...diff(top, '--diff-filter=d', base, '--'), ...untracked(top)].map((file) => path.join(top, file)) };
}
