// Adds Sinkline to the text of an ESLint config, at the places that the parser finds.
import { addon } from '../addon.js';

export const RECOMMENDED = 'sinkline.configs.recommended';

/** `crates/driver/src/init.rs` explains the fields. */
export interface Outline {
  isEsm: boolean;
  imports: { specifier: string; start: number; end: number }[];
  firstStatement: number;
  slot: { kind: 'list'; start: number } | { kind: 'value'; start: number; end: number; isSimple: boolean } | null;
}

interface Edit {
  start: number;
  end: number;
  text: string;
}

export const outlineOf = (name: string, text: string): Outline => JSON.parse(addon().outlineConfig(name, text)) as Outline;

function addEntry(text: string, slot: NonNullable<Outline['slot']>, isEsm: boolean): Edit {
  if (slot.kind === 'list') {
    const [, lineBreak, indent = '', closing] = /^[ \t]*(\r?\n)?([ \t]*)([\])])?/.exec(text.slice(slot.start))!;
    const entry = lineBreak ? `${lineBreak}${indent}${closing ? '  ' : ''}${RECOMMENDED},` : `${RECOMMENDED}${closing ? '' : ', '}`;
    return { start: slot.start, end: slot.start, text: entry };
  }
  // An unknown function may take options, and give one entry, a list or a promise. So its result is added to.
  const value = text.slice(slot.start, slot.end);
  const joined = isEsm
    ? `[${RECOMMENDED}, await ${slot.isSimple ? value : `(${value})`}].flat()`
    : `Promise.resolve(${value}).then((config) => [${RECOMMENDED}, config].flat())`;
  return { ...slot, text: joined };
}

/** In the style of the last import, and after it. */
function addImport(text: string, { isEsm, imports, firstStatement, slot }: Outline): Edit {
  const last = imports.findLast(({ end }) => end <= slot!.start);
  const model = last ? text.slice(last.start, last.end) : "'';";
  const [name, newline] = [model.includes('"') ? '"sinkline"' : "'sinkline'", text.includes('\r\n') ? '\r\n' : '\n'];
  const line = (isEsm ? `import sinkline from ${name}` : `const sinkline = require(${name})`) + (model.endsWith(';') ? ';' : '');
  if (last) {
    const end = last.end + /^(?:[ \t]*\/\/.*)?/.exec(text.slice(last.end))![0].length;
    return { start: end, end, text: newline + line };
  }
  // A doc comment belongs to the statement after it, while one such as `@ts-check` has to come first.
  const start = /\/\*\*(?:(?!\*\/)[^])*\*\/\s*$/.exec(text.slice(0, firstStatement))?.index ?? firstStatement;
  return { start, end: start, text: line + newline + newline };
}

/** `undefined` if the config exports nothing that can be added to. */
export function editEslint(text: string, outline: Outline): string | undefined {
  if (outline.slot === null) return undefined;
  const edits = [addEntry(text, outline.slot, outline.isEsm), addImport(text, outline)];
  return edits.reduce((result, edit) => result.slice(0, edit.start) + edit.text + result.slice(edit.end), text);
}
