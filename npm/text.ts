// Reads the files that people write by hand.
import fs from 'node:fs';

/** Honours a byte-order mark, as PowerShell and some editors write one. */
export function decode(bytes: Buffer): string {
  const encoding = { fffe: 'utf-16le', feff: 'utf-16be' }[bytes.subarray(0, 2).toString('hex')] ?? 'utf-8';
  return new TextDecoder(encoding).decode(bytes);
}

export const readText = (file: string): string => decode(fs.readFileSync(file));

const STRING = String.raw`"(?:[^"\\\r\n]|\\.)*"`;
const COMMENT = new RegExp(String.raw`${STRING}|//[^\r\n]*|/\*[\s\S]*?\*/`, 'g');
const TRAILING_COMMA = new RegExp(String.raw`${STRING}|,(?=\s*[}\]])`, 'g');

const blank = (match: string): string => (match.startsWith('"') ? match : match.replace(/[^\r\n]/g, ' '));

/** Plain JSON in which everything else is at the same offset. */
export const withoutComments = (jsonc: string): string => jsonc.replace(COMMENT, blank).replace(TRAILING_COMMA, blank);

export const lineAt = (text: string, offset: number): number => text.slice(0, offset).split(/\r\n?|\n/).length;

export function readJsonc(file: string, shownAs: string): unknown {
  const text = withoutComments(readText(file));
  try {
    return JSON.parse(text);
  } catch (cause) {
    const { message } = cause as Error;
    const offset = /position (\d+)/.exec(message)?.[1];
    const place = offset === undefined ? shownAs : `${shownAs}:${lineAt(text, Number(offset))}`;
    throw new Error(`${place} is not valid JSON: ${message}`, { cause });
  }
}

/** A reader never sees half of the file, even if the writer is killed. */
export function writeAtomically(file: string, content: string | Buffer): void {
  const partial = `${file}.${process.pid}.partial`;
  try {
    fs.writeFileSync(partial, content, { flush: true });
    fs.renameSync(partial, file);
  } finally {
    fs.rmSync(partial, { force: true });
  }
}

/** Control characters, and those that reorder text or end a line. */
export const UNSAFE = /[\p{Cc}\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]/gu;
/** GitHub, Azure and TeamCity obey `##[`, `##vso[` and `##teamcity[` anywhere in a line. */
const COMMAND = /##(?=[a-z]*\[)/gi;

/** `text` with nothing that a terminal or a CI runner would obey. */
export const printable = (text: string): string => text.replace(UNSAFE, '\ufffd').replace(COMMAND, '## ');

/** Escapes what `printable` would replace, so that the values stay as they are. */
function disarmed(json: string): string {
  const escape = (char: string): string => (char === '\n' ? char : `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`);
  return json.replace(UNSAFE, escape).replace(COMMAND, String.raw`#\u0023`);
}

export const toJson = (value: unknown): string => `${disarmed(JSON.stringify(value, null, 2))}\n`;

export const toJsonLine = (value: unknown): string => disarmed(JSON.stringify(value));

export const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;
