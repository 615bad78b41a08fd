// Reads the Markdown pages that most tests are written as. `tests/fixtures/README.md` has the format.
import fs from 'node:fs';

const MARK = /\s*(?:\/\/|<!--) (finding|possible|incomplete|source)\b(?:: ([\w-]+))?(?: "([^"]*)")?(?: -->)?/g;
const BLOCK = /^```(\w+)(?: (\S+))?\n([\s\S]*?)^```$/gm;
const CODE = new Set(['js', 'ts', 'jsx', 'tsx']);

/** The cases of a page: each heading's files, without their marks, and what the marks expect. */
export function readCases(page) {
  const sections = fs.readFileSync(page, 'utf8').replaceAll('\r\n', '\n').split(/^#{2,} /m).slice(1);
  return sections.map(readCase).filter(({ files }) => Object.keys(files).length > 0);
}

function readCase(section) {
  const files = {};
  const marks = [];
  for (const [, language, name, body] of section.matchAll(BLOCK)) {
    const file = name ?? (CODE.has(language) ? `index.${language}` : undefined);
    if (file === undefined) continue;
    if (file in files) throw new Error(`${file} is given twice`);
    const strip = (text, index) =>
      text.replace(MARK, (_, kind, rule, quote) => {
        marks.push({ kind, file, line: index + 1, rule, quote });
        return '';
      });
    files[file] = body.split('\n').map(strip).join('\n');
  }
  return { title: section.slice(0, section.indexOf('\n')), files, marks };
}
