// Usage: libraries.mjs underscore|lodash|jquery|prototype|scriptaculous FOLDER [--set KEY=JSON]... [--abstract SEED] [--only PATTERN] [--verbose]
// Analyses each test of a library's suite as a whole program, and counts those that finish: the analysis reaches its
// fixpoint without stepping down, and the end of the test is reachable. docs/benchmarks.md says where the suites are.
import fs from 'node:fs';
import path from 'node:path';
import { parseArgs } from 'node:util';

import { analyse } from '../tests/soundness/cover.mjs';
import { abstractOneLiteral, markAssertions } from './support/rewrite.mjs';

const MARK = 'benchmarkMark';
const BUDGET = 1_000_000;
/** A page's handlers run much of their library on a DOM that is not known. */
const PAGE_BUDGET = 3_000_000;
/** The libraries look for a browser and for loaders. An undeclared global would be unknown, so these are declared absent. */
const ABSENT = `self window document define phantom lodashBizarro lodashStable QUnit java Worker WebAssembly ui callPhantom
  __core-js_shared__ _ WeakMap WeakSet Map Set Symbol DataView Promise Buffer process ArrayBuffer Proxy Float32Array
  Float64Array Int8Array Int16Array Int32Array Uint8Array Uint8ClampedArray Uint16Array Uint32Array`.split(/\s+/);
const declareAbsent = (names) => names.map((name) => `globalThis[${JSON.stringify(name)}] = undefined;`).join('');
const asScript = (code) => `(function (exports, module, require) {\n${code}\n}).call(globalThis);\n`;
const read = (...parts) => fs.readFileSync(path.join(...parts), 'utf8');

const DOM = read(import.meta.dirname, 'support/dom.js');

/** The top-level variables of a page's scripts are globals, which only a page can show. So the test is one too. */
function pages(folder) {
  return fs.readdirSync(folder).filter((name) => name.endsWith('.html')).map((name) => {
    const page = read(folder, name);
    const scripts = [...page.matchAll(/<script([^>]*)>([\s\S]*?)<\/script>/g)].map(([, attributes, code]) => ({ file: /src=["'](.*?)["']/.exec(attributes)?.[1], code }));
    const listeners = [...page.matchAll(/\son(\w+)="(.*?)"/g)].map(([, type, code]) => `document.addEventListener('${type}', function (event) { ${code} });`);
    const files = Object.fromEntries([['dom.js', DOM], ...scripts.filter(({ file }) => file).map(({ file }) => [file, read(folder, file)])]);
    const tags = [...Object.keys(files), 'test.js'].map((file) => `<script src="${file}"></script>`);
    return { name, files: { ...files, 'page.html': tags.join('\n') }, test: [...scripts.map(({ code }) => code), ...listeners, 'finishLoading();'].join('\n') };
  });
}

const SUITES = {
  jquery: pages,
  prototype: pages,
  scriptaculous: pages,
  underscore(folder) {
    const library = declareAbsent(['_', 'define']) + asScript(read(folder, '../libraries/underscore-1.8.3.js'));
    const pages = fs.readdirSync(folder, { recursive: true }).filter((name) => name.endsWith('.html'));
    const scripts = (name) => [...read(folder, name).matchAll(/<script>([\s\S]*?)<\/script>/g)].map(([, code]) => code);
    return pages.map((name) => ({ name, library, test: scripts(name).join('\n') }));
  },
  lodash(folder) {
    // The suite deletes what its engine lacked, and reports an assertion by printing it.
    const setting = read(folder, 'setting.js').replaceAll(/delete (this\.[\w.]+)/g, '$1 = undefined').replace('function ok(pass, msg) {', '$& globalThis.hasPassed = !!pass;');
    const parts = [setting, read(folder, 'lodash.js'), read(folder, 'test-setting.js')];
    const library = `${declareAbsent(ABSENT)}globalThis.print = function () {}; globalThis.__coverage__ = {};\n${parts.map(asScript).join('')}`;
    return fs.readdirSync(path.join(folder, 'tests')).map((name) => ({ name, library, test: read(folder, 'tests', name) }));
  },
};

const { values: flags, positionals: [suite, folder] } = parseArgs({
  allowPositionals: true,
  options: { set: { type: 'string', multiple: true, default: [] }, abstract: { type: 'string' }, only: { type: 'string', default: '' }, verbose: { type: 'boolean' } },
});
const settings = { budget: SUITES[suite] === pages ? PAGE_BUDGET : BUDGET, roles: { product: ['**'] }, ...Object.fromEntries(flags.set.map((each) => each.split('=')).map(([key, json]) => [key, JSON.parse(json)])) };
const tests = SUITES[suite](folder).filter(({ name }) => new RegExp(flags.only).test(name)).toSorted((a, b) => a.name.localeCompare(b.name, 'en', { numeric: true }));
const total = { finished: 0, seconds: 0, allSeconds: 0, assertions: 0, proved: 0, stats: {} };
for (const { name, library, files, test } of tests) {
  const code = markAssertions(flags.abstract === undefined ? test : abstractOneLiteral(test, `${flags.abstract} ${name}`), `${MARK} = globalThis.hasPassed, ${MARK}`);
  const source = `var ${MARK};\n${files ? `${code}\n` : library + asScript(code)}${MARK};\n`;
  const start = performance.now();
  const { points, incomplete, stats } = analyse({ ...files, 'test.js': source }, { points: true, onlyCode: MARK, wholeProgram: true, givesUp: true, closedWorld: files !== undefined }, settings);
  const seconds = (performance.now() - start) / 1000;
  const end = points.pop();
  const fault = incomplete[0]?.reason ?? (end?.value ? undefined : 'does not reach its end');
  const reached = points.filter(({ value }) => value !== null);
  const proved = reached.filter(({ value }) => value.kinds.join() === 'true').length;
  total.allSeconds += seconds;
  total.assertions += points.length;
  if (fault === undefined) Object.assign(total, { finished: total.finished + 1, seconds: total.seconds + seconds, proved: total.proved + proved });
  for (const [key, count] of Object.entries(stats)) total.stats[key] = (total.stats[key] ?? 0) + count;
  if (fault !== undefined || flags.verbose) console.log(`${name}: ${fault ?? 'finished'}, ${seconds.toFixed(2)} s, ${stats.steps} steps, ${proved}/${points.length} proved`);
}
const { refinementSuccessPercent: _, ...stats } = total.stats;
console.log(`${total.finished} of ${tests.length} finish, at a mean of ${(total.seconds / total.finished).toFixed(2)} s (${(total.allSeconds / tests.length).toFixed(2)} s over all)`);
console.log(`${total.proved} of ${total.assertions} assertions proved`, JSON.stringify(stats));
