// Usage: speed.mjs FOLDER [peers] [techniques] [threads] [edit] [start] [scale] [bundle]
// Times whole processes, and gives each figure as a ratio to another that was run in turn with it.
// The packages are unpacked into FOLDER, and the peers installed there. It needs GNU time for the memory.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';

import { CLI } from '../tests/support/project.mjs';
import { MORE, POPULAR, sourcesIn, workspace } from './support/packages.mjs';
import { cached, cold, timed } from './support/scans.mjs';

const PEERS = ['eslint@10.17.0', 'eslint-plugin-security@4.2.1', 'oxlint@1.98'];
const PEER_CONFIG = `import security from 'eslint-plugin-security';
export default [security.configs.recommended, { linterOptions: { noInlineConfig: true } }, { ignores: ['axios/**'], languageOptions: { sourceType: 'commonjs' } }];`;
const [given, ...chosen] = process.argv.slice(2);
const home = path.resolve(given);
fs.mkdirSync(home, { recursive: true });

const popular = () => workspace(path.join(home, 'popular'), POPULAR);
const linesIn = (root) => sourcesIn(root).reduce((sum, file) => sum + fs.readFileSync(file, 'latin1').split('\n').length - 1, 0);

/** Prints the median of each run beside that of the first. */
function compare(runs, rounds = 5) {
  const results = Array.from({ length: rounds }, () => Object.values(runs).map((run) => run()));
  const medians = Object.keys(runs).map((_, place) => results.map((round) => round[place]).toSorted((a, b) => a.seconds - b.seconds)[rounds >> 1]);
  const row = ({ seconds, megabytes, stdout }) => {
    const { incomplete, stats } = stdout.includes('"entryPoints"') ? JSON.parse(stdout) : {};
    const figures = { seconds, ratio: seconds / medians[0].seconds, megabytes, memoryRatio: megabytes / medians[0].megabytes };
    return { ...Object.fromEntries(Object.entries(figures).map(([name, figure]) => [name, Number(figure.toFixed(2))])), ...(stats && { entryPoints: stats.entryPoints, incomplete: incomplete.length }) };
  };
  console.table(Object.fromEntries(Object.keys(runs).map((name, place) => [name, row(medians[place])])));
  return medians;
}

const BENCHMARKS = {
  peers() {
    const tools = path.join(home, 'peers');
    if (!fs.existsSync(tools)) execFileSync('npm', ['install', '--ignore-scripts', '--prefix', tools, ...PEERS]);
    fs.writeFileSync(path.join(tools, 'eslint.config.mjs'), PEER_CONFIG);
    const peer = (script, ...args) => () => timed(popular(), [path.join(tools, 'node_modules', script), '--format', 'json', ...args, '.']);
    const modes = ['default', 'fast', 'deep'].map((mode) => [`sinkline, ${mode}`, () => cold(popular(), '--mode', mode)]);
    compare({ 'eslint-plugin-security': peer('eslint/bin/eslint.js', '--config', path.join(tools, 'eslint.config.mjs')), oxlint: peer('oxlint/bin/oxlint'), ...Object.fromEntries(modes) });
  },
  techniques() {
    compare({ 'without sampling and shortcuts': () => cold(popular(), '--set', 'sampling=false', '--set', 'shortcuts=false'), 'with both': () => cold(popular()) });
  },
  threads() {
    const [two, one] = compare({ two: () => cold(popular(), '--threads', '2'), one: () => cold(popular(), '--threads', '1') });
    console.log(one.stdout === two.stdout ? 'The outputs are identical.' : 'THE OUTPUTS DIFFER.');
  },
  edit() {
    const root = path.join(home, 'edited');
    fs.rmSync(root, { recursive: true, force: true });
    fs.cpSync(popular(), root, { recursive: true });
    cached(root);
    const editing = (name) => () => {
      fs.appendFileSync(sourcesIn(path.join(root, name, 'lib')).toSorted()[1], `\nconsole.log(${Date.now()});`);
      return cached(root);
    };
    compare({ cold: () => cold(root), 'no edit': () => cached(root), ...Object.fromEntries(fs.readdirSync(popular()).map((name) => [name, editing(name)])) }, 3);
  },
  start() {
    const root = path.join(home, 'one');
    fs.mkdirSync(root, { recursive: true });
    fs.writeFileSync(path.join(root, 'package.json'), '{ "name": "one" }');
    fs.writeFileSync(path.join(root, 'index.js'), "exports.list = (folder) => require('child_process').exec('ls ' + folder);\n");
    compare({ 'node -e 0': () => timed(root, ['-e', '0']), 'one file': () => timed(root, [CLI]) }, 21);
  },
  scale() {
    const large = workspace(path.join(home, 'large'), [...POPULAR, ...MORE]);
    compare(Object.fromEntries([popular(), large].map((root) => [`${linesIn(root)} lines`, () => cold(root)])), 1);
  },
  bundle() {
    const compiler = workspace(path.join(home, 'compiler'), ['typescript@5.7.2 lib/typescript.js']);
    compare({ popular: () => cold(popular()), 'typescript.js': () => cold(compiler) }, 1);
  },
};

for (const name of chosen.length > 0 ? chosen : Object.keys(BENCHMARKS)) BENCHMARKS[name]();
