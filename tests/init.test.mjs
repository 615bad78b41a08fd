import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';

import { ESLint } from 'eslint';

import { VULNERABLE, project, sinkline } from './support/project.mjs';
import { TOOLS, installed, link, oxlint } from './support/tools.mjs';

const OWN = `{ rules: { 'no-debugger': 'error' } }`;

/** Stand-ins that take their arguments as the real helpers do. */
const HELPERS = {
  'node_modules/typescript-eslint/index.js': `module.exports = { config: (...entries) => entries.flat() };`,
  '.nuxt/eslint.config.mjs': `export default (...entries) => Object.assign(Promise.resolve([${OWN}, ...entries]), { prepend() { return this; } });`,
  'preset.cjs': `exports.config = (options, ...rest) => { if (rest.length > 0 || options?.plugins) throw new Error('not options'); return [${OWN}]; };`,
};

const CONFIGS = {
  'a list in a variable, as older Next.js has it': ['mjs', `import { config } from "./preset.cjs";\n\nconst eslintConfig = [\n  ...config(),\n];\n\nexport default eslintConfig;\n`],
  'a call in a variable, as Next.js has it': ['mjs', `import { defineConfig } from "eslint/config";\nconst eslintConfig = defineConfig([\n  // é🎉\n  ${OWN},\n]);\nexport default eslintConfig;\n`],
  'a list in a call, as Vite has it': ['mjs', `import { defineConfig, globalIgnores } from 'eslint/config'\n\nexport default defineConfig([\n  globalIgnores(['dist']),\n  ${OWN},\n])\n`],
  'a call with only a comment, as Nuxt has it': ['mjs', `// @ts-check\nimport withNuxt from './.nuxt/eslint.config.mjs'\n\nexport default withNuxt(\n  // yours\n)\n`],
  'a chain of calls': ['mjs', `import withNuxt from './.nuxt/eslint.config.mjs'\nexport default withNuxt().prepend({})\n`],
  'arguments, as SvelteKit and typescript-eslint have them': ['mjs', `import ts from 'typescript-eslint';\n\nconst path = '🎉';\n\nexport default ts.config(\n\t${OWN}\n);\n`],
  'a call that takes options': ['mjs', `import preset from './preset.cjs';\nexport default preset.config({ env: {} });\n`],
  'the same in CommonJS': ['cjs', `'use strict';\r\nconst preset = require('./preset.cjs');\r\nmodule.exports = preset.config(['a']);\r\n`],
  'a lone object': ['mjs', `/** @type {object} */\nexport default ${OWN};\n`],
  'a renamed export, after look-alikes': ['mjs', `/*\nexport default [ sinkline\n*/\nconst decoy = \`\nexport default [\`, list = [${OWN}];\nexport { list as default };\n`],
  TypeScript: ['ts', `import type { Linter } from 'eslint';\nconst config: Linter.Config[] = [${OWN}] satisfies unknown[];\nexport default config as Linter.Config[];\n`],
  'a call in TypeScript': ['mts', `import preset from './preset.cjs';\nexport default preset.config<object>({}) satisfies object;\n`],
};

for (const [shape, [extension, config]] of Object.entries(CONFIGS)) {
  test(`init edits ${shape}`, async (t) => {
    const name = `eslint.config.${extension}`;
    const cwd = installed(t, { ...HELPERS, 'index.js': `${VULNERABLE}debugger;`, [name]: config });
    link(cwd, 'eslint', path.join(TOOLS, 'eslint'));
    assert.match(sinkline(cwd, ['init']).stdout, /Added Sinkline/);
    assert.match(sinkline(cwd, ['init']).stdout, /already has/);
    const [{ messages }] = await new ESLint({ cwd }).lintFiles('index.js');
    assert.deepEqual(messages.map(({ ruleId }) => ruleId), ['sinkline/command-injection', 'no-debugger']);
  });
}

test("init follows the config's style", (t) => {
  const dir = project(t, { 'eslint.config.js': `// @ts-check\nimport js from "js" // base\n\nexport default [\n\tjs,\n]\n` });
  sinkline(dir, ['init']);
  const expected = `// @ts-check\nimport js from "js" // base\nimport sinkline from "sinkline"\n\nexport default [\n\tsinkline.configs.recommended,\n\tjs,\n]\n`;
  assert.equal(fs.readFileSync(path.join(dir, 'eslint.config.js'), 'utf8'), expected);
});

test("init edits oxlint's config once, and keeps its comments", (t) => {
  for (const config of ['{}', '{\n  // add sinkline\n  "overrides": [{ "files": ["a"], "rules": {} }],\n  "jsPlugins": [],\n  "rules": { "no-eval": "off" }\n}\n']) {
    const dir = installed(t, { 'index.js': VULNERABLE, '.oxlintrc.json': config });
    assert.match(sinkline(dir, ['init']).stdout, /Added Sinkline/);
    assert.match(sinkline(dir, ['init']).stdout, /already has/);
    assert.deepEqual(oxlint(dir), ['index.js:2:26 command-injection error'], config);
    assert.ok(fs.readFileSync(path.join(dir, '.oxlintrc.json'), 'utf8').includes(config.match(/\/\/.*/)?.[0] ?? ''));
  }
});

test('init prints the lines to add when it cannot edit, and names a syntax error', (t) => {
  assert.match(sinkline(project(t, {}), ['init']).stdout, /sinkline\.configs\.recommended[^]*"jsPlugins"/);
  assert.match(sinkline(project(t, { 'eslint.config.mjs': `export { default } from './base.js';` }), ['init']).stdout, /edited safely[^]*import sinkline/);
  assert.match(sinkline(project(t, { 'eslint.config.mjs': '\nexport default [;' }), ['init']).stderr, /eslint\.config\.mjs:2 has a syntax error/);
});
