// The findings for one file that a linter is looking at.
import fs from 'node:fs';
import path from 'node:path';

import { addon } from './addon.js';
import { type Accepted, acceptedIn } from './baseline.js';
import { cacheFor } from './cache.js';
import { configFolder } from './config/find.js';
import { decode } from './text.js';
import type { Finding, Settings } from './types.js';

export interface LintedFile {
  cwd: string;
  filename: string;
  /** It differs from `filename` for a block that a processor cut from a file, such as `README.md/0.js`. */
  physicalFilename: string;
  text: string;
  settings: Settings;
}

const MARKUP = /\.(vue|svelte|astro|html?)$/i;

let lastBaseline: { stamp: string; entries: Accepted[] } | undefined;

/** Read again only when it changes, since every file asks for it. */
function baselineFor(baseline: string, cwd: string, file: string): Accepted[] {
  const stats = fs.statSync(baseline, { throwIfNoEntry: false });
  const stamp = [baseline, cwd, stats?.ino, stats?.mtimeMs, stats?.size].join('\0');
  if (lastBaseline?.stamp !== stamp) lastBaseline = { stamp, entries: acceptedIn(baseline, fs.realpathSync(cwd)) };
  const name = path.basename(fs.existsSync(file) ? fs.realpathSync(file) : file);
  return lastBaseline.entries.filter((entry) => entry.isWholeSink || entry.file.endsWith(name));
}

function analyse({ cwd, settings }: LintedFile, file: string, text: string | null, isAlone = false): Finding[] {
  const root = configFolder(path.dirname(file)) ?? cwd;
  const baseline = settings.baseline === undefined ? [] : baselineFor(path.resolve(root, settings.baseline), cwd, file);
  const buffer = { cwd, root, path: file.toWellFormed(), text: text?.toWellFormed(), settings, baseline, isAlone, cache: isAlone ? undefined : cacheFor(cwd) };
  return (JSON.parse(addon().lint(JSON.stringify(buffer))) as { findings: Finding[] }).findings;
}

/** An example in a document is no part of the project. Its trace is dropped, as the linter would not move its lines. */
function analyseExample(linted: LintedFile, holder: string): Finding[] {
  return analyse(linted, `${holder}${path.extname(linted.filename)}`, linted.text, true).map((finding) => ({ ...finding, trace: [] }));
}

/** oxlint, or a processor, gives a plugin each script block alone, and wants places within that block. */
function analyseBlock(linted: LintedFile, file: string): Finding[] {
  const whole = fs.existsSync(file) ? decode(fs.readFileSync(file)) : '';
  const offset = whole.indexOf(linted.text);
  if (offset < 0) return analyse(linted, `${file}.ts`, linted.text);
  const before = whole.slice(0, offset).split(/\r\n?|\n/);
  const moved = (line: number, column: number): [number, number] => [
    line - before.length + 1,
    line === before.length ? column - before.at(-1)!.length : column,
  ];
  const lineCount = linted.text.split(/\r\n?|\n/).length;
  return analyse(linted, file, null).flatMap((finding) => {
    const [line, column] = moved(finding.line, finding.column);
    const [endLine, endColumn] = moved(finding.endLine, finding.endColumn);
    return line >= 1 && column >= 1 && endLine <= lineCount ? [{ ...finding, line, column, endLine, endColumn }] : [];
  });
}

export function findingsIn(linted: LintedFile): Finding[] {
  if (linted.physicalFilename !== linted.filename) {
    const holder = path.resolve(linted.cwd, linted.physicalFilename);
    return MARKUP.test(holder) ? analyseBlock(linted, holder) : analyseExample(linted, holder);
  }
  // Text without a name, as from standard input, is called `<text>` or `<input>`.
  const file = path.resolve(linted.cwd, linted.filename.replace(/^<(\w+)>$/, '$1.js'));
  const isBlock = MARKUP.test(file) && !/<\/(script|template|html)>/i.test(linted.text);
  return isBlock ? analyseBlock(linted, file) : analyse(linted, file, linted.text);
}
