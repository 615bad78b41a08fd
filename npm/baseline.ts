// The baseline file: findings that a project has accepted for now.
import fs from 'node:fs';
import path from 'node:path';

import { isRecord } from './settings.js';
import { readJsonc, toJsonLine, writeAtomically } from './text.js';

const VERSION = 2;

/** One way to a sink. Its paths are relative to the working folder, and in the file to `anchorOf`. */
export interface BaselineEntry {
  file: string;
  rule: string;
  /** The file in which the input is taken, for whoever reviews the baseline. */
  from?: string | undefined;
  fingerprint: string;
  /** An entry of format 1 accepts every way to its sink, and is matched by its fingerprint alone. */
  format?: 1 | undefined;
}

/** `crates/driver/src/baseline.rs` explains the fields. */
export interface Accepted {
  file: string;
  fingerprint: string;
  isWholeSink: boolean;
}

function outermostRepository(folder: string): string | undefined {
  const outer = path.dirname(folder) === folder ? undefined : outermostRepository(path.dirname(folder));
  return outer ?? (fs.existsSync(path.join(folder, '.git')) ? folder : undefined);
}

/** The baseline's folder. For one that is kept outside the repository, as CI may do, the repository's root. */
function anchorOf(file: string, cwd: string): string {
  const [folder, repository] = [fs.realpathSync(path.dirname(path.resolve(file))), outermostRepository(cwd)];
  return repository === undefined || (folder + path.sep).startsWith(repository + path.sep) ? folder : repository;
}

function rebased(entries: BaselineEntry[], start: string, target: string): BaselineEntry[] {
  const move = (name: string): string => (start === target ? name : path.relative(target, path.resolve(start, name)).replaceAll(path.sep, '/'));
  return entries.map(({ file, rule, from, fingerprint, format }) => ({ file: move(file), rule, from: from && move(from), fingerprint, format }));
}

const isEntry = (entry: unknown): entry is BaselineEntry =>
  isRecord(entry) && [entry.file, entry.rule, entry.fingerprint, entry.from ?? ''].every((value) => typeof value === 'string');

export function readBaseline(file: string, cwd: string): BaselineEntry[] {
  if (!fs.existsSync(file)) throw new Error(`the baseline ${file} does not exist. Create it with --write-baseline.`);
  const content = readJsonc(file, `the baseline ${file}`);
  const { version, findings } = isRecord(content) ? content : {};
  if (typeof version === 'number' && version > VERSION) {
    throw new Error(`the baseline ${file} has format version ${version}, which needs a newer Sinkline.`);
  }
  if ((version !== 1 && version !== VERSION) || !Array.isArray(findings) || !findings.every(isEntry)) {
    throw new Error(`${file} is not a Sinkline baseline.`);
  }
  if (version === VERSION) return rebased(findings, anchorOf(file, cwd), cwd);
  return rebased(findings.map((entry) => ({ ...entry, format: 1 })), fs.realpathSync(path.dirname(path.resolve(file))), cwd);
}

export const acceptedIn = (file: string, cwd: string): Accepted[] =>
  readBaseline(file, cwd).map(({ file, fingerprint, format }) => ({ file, fingerprint, isWholeSink: format === 1 }));

/** One sorted line to an entry, so that branches merge well. */
export function writeBaseline(file: string, entries: BaselineEntry[], cwd: string): void {
  fs.mkdirSync(path.dirname(path.resolve(file)), { recursive: true });
  const lines = new Set(rebased(entries, cwd, anchorOf(file, cwd)).map((entry) => `\n    ${toJsonLine(entry)}`));
  writeAtomically(file, `{\n  "version": ${VERSION},\n  "findings": [${[...lines].toSorted().join(',')}\n  ]\n}\n`);
}
