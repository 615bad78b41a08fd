// HTML in which every inserted value is text, unless it was itself made here.
import { UNSAFE } from '../text.js';

export class Markup {
  readonly source: string;

  constructor(source: string) {
    this.source = source;
  }
}

type Content = Markup | string | number | false | undefined | Content[];

/** `#` is escaped for the CI systems that obey `##vso[` in a log. */
function sourceOf(content: Content): string {
  if (content instanceof Markup) return content.source;
  if (Array.isArray(content)) return content.map(sourceOf).join('');
  if (content === false || content === undefined) return '';
  const text = String(content).replace(UNSAFE, (char) => (char === '\t' ? ' ' : '\ufffd'));
  return text.replace(/[&<>"'#]/g, (char) => `&#${char.charCodeAt(0)};`);
}

export function html(parts: TemplateStringsArray, ...values: Content[]): Markup {
  return new Markup(parts.map((part, place) => part.replace(/\n */g, '\n') + sourceOf(values[place])).join(''));
}

/** Sinkline's messages put code between backticks. */
export const prose = (text: string): Markup[] => text.split('`').map((part, place) => (place % 2 === 1 ? html`<code>${part}</code>` : html`${part}`));
