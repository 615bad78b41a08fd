// Seeded damage to valid input. Whatever comes of it, the scan must end without an internal error.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';

import { scan } from '../dist/api.js';
import { withoutComments } from '../dist/text.js';
import { generate, random } from './soundness/generate.mjs';
import { readCases } from './support/fixtures.mjs';
import { ROOT, VULNERABLE, project } from './support/project.mjs';

const COUNT = Number(process.env.FUZZ_COUNT ?? 1500);
const WORDS = ['super', 'this', 'arguments', 'eval', 'yield', 'await', 'new.target', 'undefined', 'break', 'continue', 'return', 'using', 'let', 'var', '?.', '...', '??=', '#a', '1n', '[]', '{}', '``'];
const MARKUP = ['<script>', '</script>', '<script lang="ts"', '<!--', '-->', '"', "'", '<', '>', '=', 'é', '😀', '\r', '\0', '\u2028'];
const COMMENTS = ['/* eslint-disable', '// eslint-disable-next-line', '/* eslint sinkline/', '/* eslint-enable */', 'sinkline/', 'command-injection', '*/', ',', ':', '--', '[', '"', 'é', '\n'];

function randomOf(seed) {
  const next = random(seed);
  const below = (limit) => Math.floor(next() * limit);
  return { below, pick: (choices) => choices[below(choices.length)] };
}

/** Most changes swap one word for another, so that the text often still parses and reaches the lowering. */
function damage(text, extras, { below, pick }) {
  const tokens = text.match(/\w+|[^]/g) ?? [''];
  const words = [...tokens.keys()].filter((index) => /\w/.test(tokens[index]));
  for (let left = 1 + below(3); left > 0; left--) {
    const [word, anywhere] = [pick(words) ?? 0, below(tokens.length)];
    pick([() => (tokens[word] = pick(extras)), () => (tokens[word] = tokens[pick(words)]), () => (tokens[anywhere] += pick(extras)), () => (tokens[anywhere] = '')])();
  }
  return tokens.join('');
}

const fixtures = fs.readdirSync(path.join(ROOT, 'tests/fixtures')).flatMap((page) => readCases(path.join(ROOT, 'tests/fixtures', page))).flatMap(({ files }) => Object.entries(files));
const named = (pattern) => fixtures.filter(([name]) => pattern.test(name));

for (const [title, originals, extras] of [
  ['generated programs', Array.from({ length: 50 }, (_, seed) => ['a.js', generate(seed)]), WORDS],
  ['scripts and TypeScript', named(/\.[cm]?[jt]sx?$/), WORDS],
  ['markup', named(/\.(vue|svelte|astro|html)$/), MARKUP],
  ['comments that configure rules', [['a.js', `/* eslint sinkline/command-injection: warn */\n// eslint-disable-next-line a, b -- why\n${VULNERABLE}`]], COMMENTS],
]) {
  test(`damaged ${title}`, async (t) => {
    const dice = randomOf(title.length);
    const files = Object.fromEntries(
      Array.from({ length: COUNT }, (_, index) => {
        const [name, text] = dice.pick(originals);
        return [`damaged/${index}${path.extname(name)}`, damage(text, extras, dice)];
      }),
    );
    const { findings, incomplete } = await scan({ cwd: project(t, { ...files, 'index.js': VULNERABLE }), config: false });
    assert.deepEqual(incomplete.filter(({ reason }) => reason.includes('internal error')).slice(0, 2).map(({ file, reason }) => `${reason}\n${files[file]}`), []);
    assert.ok(findings.some(({ file }) => file === 'index.js'));
  });
}

test('comments and trailing commas never change what JSON means', () => {
  const { below, pick } = randomOf(1);
  const gap = () => pick(['', ' ', '\r\n', '/* " , ] */', '// " /* }\n', '/**/']);
  for (let round = 0; round < COUNT; round++) {
    const texts = Array.from({ length: 1 + below(3) }, () => pick(['//', '/*', '*/', ',]', '"', '\\', 'é']) + pick(['', '\\', ', }']));
    const jsonc = `${gap()}[${texts.map((text) => gap() + JSON.stringify(text) + gap()).join(',')}${pick(['', ','])}${gap()}]${gap()}`;
    assert.equal(withoutComments(jsonc).length, jsonc.length);
    assert.deepEqual(JSON.parse(withoutComments(jsonc)), texts, jsonc);
  }
});
