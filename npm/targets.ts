// The globs among the paths of a scan.
import fs from 'node:fs';
import path from 'node:path';

import { toGlob } from './config/eslint.js';

/** `crates/driver/src/globs.rs` explains the fields. */
export interface Target {
  written: string;
  path: string;
  pattern: string | null;
}

const WILDCARD = /[*?[{]|[@+!]\(/;

/** What exists is a path even if it looks like a glob, as `app/[id]` does. */
function targetOf(written: string, cwd: string): Target {
  const exists = (name: string): boolean => fs.existsSync(path.resolve(cwd, name));
  const parts = written.replaceAll(path.sep, '/').split('/');
  const first = parts.findIndex((part, place) => WILDCARD.test(part) && !exists(parts.slice(0, place + 1).join('/')));
  if (first < 0) return { written, path: written, pattern: null };
  const folder = first === 0 ? '.' : `${parts.slice(0, first).join('/')}/`;
  if (!exists(folder)) throw new Error(`no JavaScript or TypeScript files match ${written}`);
  return { written, path: folder, pattern: toGlob(`./${parts.slice(first).join('/')}`) };
}

/** A glob is scanned as its folder is, and then narrows the findings. */
export function resolveTargets(written: string[], cwd: string): { paths: string[]; targets?: Target[] } {
  const targets = written.map((each) => targetOf(each, cwd));
  return targets.every(({ pattern }) => pattern === null) ? { paths: written } : { paths: targets.map(({ path }) => path), targets };
}
