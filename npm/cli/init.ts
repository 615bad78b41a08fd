// Adds Sinkline to a lint config by inserting text, so that the rest stays as it was written.
import fs from 'node:fs';
import path from 'node:path';

import { rules } from '../addon.js';
import { configFolder, configsIn } from '../config/find.js';
import { readJsonc, readText, withoutComments, writeAtomically } from '../text.js';
import { RECOMMENDED, editEslint, outlineOf } from './init-eslint.js';

const ruleLines = (): string[] => rules().map(({ name, severity }) => `"sinkline/${name}": "${severity === 'error' ? 'error' : 'warn'}"`);

const eslintAdvice = (): string => `For ESLint, add to eslint.config.js:

  import sinkline from 'sinkline';

  export default [
    ${RECOMMENDED},
  ];
`;

const oxlintAdvice = (): string => `For oxlint, add to .oxlintrc.json:

  "jsPlugins": ["sinkline"],
  "rules": {
    ${ruleLines().join(',\n    ')}
  }
`;

const insert = (text: string, at: number, added: string): string => text.slice(0, at) + added + text.slice(at);

/** The offset just inside the bracket that opens the value of a top-level key. */
function insideOf(json: string, key: string): number | undefined {
  let depth = 0;
  for (const { 0: token, index } of json.matchAll(/"(?:[^"\\]|\\.)*"(?:\s*:\s*[[{])?|[[\]{}]/g)) {
    const opens = /[[{]$/.test(token);
    if (opens && depth === 1 && token.startsWith(`"${key}"`)) return index + token.length;
    depth += opens ? 1 : -Number(/^[\]}]/.test(token));
  }
  return undefined;
}

function editOxlint(original: string): string {
  const newline = original.includes('\r\n') ? '\r\n' : '\n';
  const indent = /^[ \t]+(?=")/m.exec(original)?.[0] ?? '  ';
  const lineBreak = (depth: number): string => newline + indent.repeat(depth);
  const entries = ruleLines().map((line) => lineBreak(2) + line).join(',');
  const additions = [
    { key: 'rules', items: entries, whole: `{${entries}${lineBreak(1)}}` },
    { key: 'jsPlugins', items: '"sinkline"', whole: '["sinkline"]' },
  ];
  return additions.reduce((text, { key, items, whole }) => {
    const json = withoutComments(text);
    const inside = insideOf(json, key);
    const at = inside ?? json.indexOf('{') + 1;
    const isEmpty = /^\s*[\]}]/.test(json.slice(at));
    const added = inside === undefined ? `${lineBreak(1)}"${key}": ${whole}` : items;
    const closing = key === 'jsPlugins' && inside !== undefined ? '' : lineBreak(inside === undefined ? 0 : 1);
    return insert(text, at, added + (isEmpty ? closing : ','));
  }, original);
}

interface Change {
  hasSinkline: boolean;
  edited: string | undefined;
}

function changeTo(file: string, shownAs: string): Change {
  const text = readText(file);
  if (/\.jsonc?$/.test(file)) {
    readJsonc(file, shownAs);
    return { hasSinkline: withoutComments(text).includes('sinkline'), edited: editOxlint(text) };
  }
  if (path.basename(file).startsWith('oxlint')) return { hasSinkline: text.includes('sinkline'), edited: undefined };
  const outline = outlineOf(shownAs, text);
  const hasSinkline = outline.imports.some(({ specifier }) => specifier.includes('sinkline')) || /\(\s*["'`]sinkline["'`]\s*\)/.test(text);
  return { hasSinkline, edited: editEslint(text, outline) };
}

export function init(cwd: string): string {
  const folder = configFolder(cwd);
  const files = folder === undefined ? [] : configsIn(folder);
  const shown = (file: string): string => path.relative(cwd, file);
  const changes = files.map((file) => ({ file, ...changeTo(file, shown(file)) }));
  const done = changes.find(({ hasSinkline }) => hasSinkline);
  if (done !== undefined) return `${shown(done.file)} already has Sinkline.\n`;
  for (const { file, edited } of changes) {
    if (edited === undefined) continue;
    writeAtomically(fs.realpathSync(file), edited);
    return `Added Sinkline to ${shown(file)}. Run your linter as usual, or \`npx --no -- sinkline\`.\n`;
  }
  const [first] = files;
  if (first === undefined) {
    return `There is no ESLint or oxlint config here, and \`npx sinkline\` needs none.\n\n${eslintAdvice()}\n${oxlintAdvice()}`;
  }
  const advice = path.basename(first).startsWith('eslint') ? eslintAdvice() : oxlintAdvice().replace('.oxlintrc.json', 'its config');
  return `${shown(first)} is not in a form that can be edited safely.\n\n${advice}`;
}
