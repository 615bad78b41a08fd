// The highlighted lines around a step. A page holds no more of a file than these.
import type { Step } from '../detailed.js';
import { type Markup, html } from './markup.js';

const CONTEXT_LINES = 1;
const MAX_MARKED_LINES = 4;
/** Of a longer line, as of a minified file, only the part from shortly before the mark is shown. */
const MAX_LINE = 200;
const LEAD = 40;

const KEYWORDS = `as async await break case catch class const continue default delete do else export extends false finally for from function
  if import in instanceof let new null of return static switch this throw true try typeof undefined var void while yield`.split(/\s+/);

/** A line at a time, so the inside of a comment or a template that spans lines passes for code. */
const TOKEN = new RegExp(
  [
    String.raw`(?<comment>//.*|/\*.*?(?:\*/|$))`,
    String.raw`(?<string>(?<quote>["'\x60])(?:\\.|(?!\k<quote>)[^\\])*\k<quote>)`,
    String.raw`(?<![\w$.])(?<keyword>${KEYWORDS.join('|')})(?![\w$])`,
    String.raw`(?<number>\d[\w.]*)`,
    String.raw`(?<call>[\w$]+(?=\())`,
    String.raw`[\w$]+|[^]`,
  ].join('|'),
  'gu',
);
const KINDS = ['comment', 'string', 'keyword', 'number', 'call'];

function highlighted(line: string, markStart: number, markEnd: number): Markup {
  const tokens = Array.from(line.matchAll(TOKEN), ({ 0: text, index, groups }) => ({ text, index, kind: KINDS.find((kind) => groups![kind]) }));
  const part = (start: number, end: number): (Markup | string)[] =>
    tokens.map(({ text, index, kind }) => {
      const shown = text.slice(Math.max(0, start - index), Math.max(0, end - index));
      return kind && shown ? html`<span class="${kind}">${shown}</span>` : shown;
    });
  if (markEnd <= markStart) return html`${part(0, Infinity)}`;
  return html`${part(0, markStart)}<mark>${part(markStart, markEnd)}</mark>${part(markEnd, Infinity)}`;
}

const indentOf = (line: string): number => line.search(/\S|$/);

export class Excerpts {
  readonly #texts: Map<string, string>;
  readonly #lines = new Map<string, string[]>();

  constructor(texts: Record<string, string>) {
    this.#texts = new Map(Object.entries(texts));
  }

  around({ file, line, column, endLine, endColumn }: Step): Markup {
    const lines = this.#lines.get(file) ?? (this.#texts.get(file) ?? '').split(/\r\n|[\r\n\u2028\u2029]/);
    this.#lines.set(file, lines);
    const first = Math.max(1, line - CONTEXT_LINES);
    const around = lines.slice(first - 1, Math.min(endLine + CONTEXT_LINES, line + MAX_MARKED_LINES)).map((text, place) => ({ text, number: first + place }));
    const shown = around.filter(({ text, number }) => /\S/.test(text) || (line <= number && number <= endLine));
    const indent = Math.min(...shown.map(({ text }) => indentOf(text)));
    const rows = shown.map(({ text, number }) => {
      const isMarked = line <= number && number <= endLine;
      const [start, end] = isMarked ? [number === line ? column - 1 : indentOf(text), number === endLine ? endColumn - 1 : text.length] : [0, 0];
      const from = text.length - indent > MAX_LINE ? Math.max(indent, start - LEAD) : indent;
      const code = highlighted(text.slice(from, from + MAX_LINE).toWellFormed(), start - from, end - from);
      return html`<span class="line${isMarked && ' marked'}" data-line="${number}"><span>${from > indent && '…'}${code}${text.length > from + MAX_LINE && '…'}</span></span>`;
    });
    return html`<pre>${rows}</pre>`;
  }
}
