// Makes a failing program smaller for as long as it still fails.
import { parse } from 'acorn';

/** Each way to drop a statement or an item, or to put a part or a constant in place of a node. */
function candidates(source) {
  const edits = [];
  (function visit(node) {
    const children = Object.values(node).flat().filter((child) => typeof child?.type === 'string');
    const replace = (text) => edits.push({ start: node.start, end: node.end, text });
    const isStatement = /Statement|Declaration|Definition/.test(node.type);
    if (isStatement) replace('');
    if (node.type === 'Property') edits.push({ start: node.start, end: node.end + Number(source[node.end] === ','), text: '' });
    if (node.type.endsWith('Expression')) replace('0');
    for (const child of children) {
      const text = source.slice(child.start, child.end);
      if (isStatement && child.type.endsWith('Statement')) replace(text);
      if (node.type.endsWith('Expression') && /Expression|Identifier/.test(child.type)) replace(`(${text})`);
      visit(child);
    }
  })(parse(source, { ecmaVersion: 'latest' }));
  const gain = ({ start, end, text }) => end - start - text.length;
  return edits.filter((edit) => gain(edit) > 0).toSorted((a, b) => gain(b) - gain(a)).map(({ start, end, text }) => source.slice(0, start) + text + source.slice(end));
}

function parses(source) {
  try {
    return Boolean(parse(source, { ecmaVersion: 'latest' }));
  } catch {
    return false;
  }
}

export async function shrink(source, fails) {
  // Starting again where the last success was, since the larger edits before it have failed already.
  for (let skipped = 0, hasShrunk = false; ; ) {
    const options = candidates(source).slice(skipped);
    let found = -1;
    for (let index = 0; index < options.length && found < 0; index++) {
      if (parses(options[index]) && (await fails(options[index]))) found = index;
    }
    if (found >= 0) [source, skipped, hasShrunk] = [options[found], skipped + found, true];
    else if (hasShrunk) [skipped, hasShrunk] = [0, false];
    else return source.replace(/\n\s*\n/g, '\n').replace(/ {2,}/g, ' ').trim();
  }
}
