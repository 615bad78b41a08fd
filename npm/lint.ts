// The findings for one file that a linter is looking at.
import fs from 'node:fs';
import path from 'node:path';

import { addon } from './addon.js';
import { readBaseline } from './baseline.js';
import { configFolder } from './config/find.js';
import { decode } from './text.js';
import type { Finding, Settings } from './types.js';

export interface LintedFile {
  cwd: string;
  filename: string;
  text: string;
  settings: Settings;
}

const MARKUP = /\.(vue|svelte|astro|html?)$/i;

function analyse({ cwd, settings }: LintedFile, file: string, text: string | null): Finding[] {
  const root = configFolder(path.dirname(file)) ?? cwd;
  const { findings } = JSON.parse(addon().lint(JSON.stringify({ cwd, root, path: file, text: text?.toWellFormed(), settings }))) as { findings: Finding[] };
  if (findings.length === 0 || settings.baseline === undefined) return findings;
  const accepted = new Set(readBaseline(path.resolve(root, settings.baseline)).map(({ fingerprint }) => fingerprint));
  return findings.filter(({ fingerprint }) => !accepted.has(fingerprint));
}

/** oxlint gives a plugin each script block alone, and wants places within that block. */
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
  // Text without a name, as from standard input, is called `<text>` or `<input>`.
  const file = path.resolve(linted.cwd, linted.filename.replace(/^<(\w+)>$/, '$1.js'));
  const isBlock = MARKUP.test(file) && !/<\/(script|template|html)>/i.test(linted.text);
  return isBlock ? analyseBlock(linted, file) : analyse(linted, file, linted.text);
}
