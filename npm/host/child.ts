// The child process. It answers each request on its standard input with a line, and ends when that input does.
import fs from 'node:fs';
import path from 'node:path';
import v8 from 'node:v8';
import vm from 'node:vm';

import { runSamples } from './samples.js';

/** Steps bound a run. This is only for what a built-in does within one step. */
const BACKSTOP_MS = 5000;
const MAX_RUNS = 4;

// Every run has new realms, so optimised code is of use only to a long one. V8 ignores a flag that it does not know.
for (const flag of ['--always-sparkplug', '--interrupt-budget=4000000', '--invocation-count-for-turbofan=60000']) v8.setFlagsFromString(flag);

/** Each file's number, with those of its scripts. */
type Files = [number, number[]][];

const modules = new Map<number, vm.Script>();
let runtime: vm.Script | undefined;

/** The files of the sandbox as one script, so that they run in a realm without anything of Node's. */
function bundle(): vm.Script {
  const names = ['primitives.js', ...fs.readdirSync(path.join(__dirname, 'sandbox')).map((name) => `sandbox/${name}`)];
  const files = names
    .filter((name) => name.endsWith('.js'))
    .map((name) => `${JSON.stringify(path.basename(name))}(exports, require) {\n${fs.readFileSync(path.join(__dirname, name), 'utf8')}\n}`);
  // Each use of a global of a `vm` realm is a call into Node, so the sandbox gets them as variables.
  return new vm.Script(`((undefined, { Array, Boolean, Date, Error, JSON, Map, Math, Number, Object, Proxy, Reflect, RegExp, Set, String, Symbol }) => {
    Error.stackTraceLimit = 0;
    const files = { ${files.join(',')} }, loaded = {};
    const require = (specifier) => {
      const name = specifier.split('/').pop();
      if (!(name in loaded)) files[name]((loaded[name] = {}), require);
      return loaded[name];
    };
    return require('run.js').run(realm, code, request, stopAt);
  })(void 0, this)`);
}

const freshRealm = (): vm.Context => vm.createContext(Object.create(null) as object, { codeGeneration: { strings: false, wasm: false } });

/** The few things that have to be made by code of the program's realm. */
const MAKERS = new vm.Script(`[this, {
  sloppyArguments: function () { return arguments; },
  strictArguments: function () { 'use strict'; return arguments; },
  constructible: (run) => { 'use strict'; return function (...args) { return run(this, args, new.target); }; },
  method: (run) => { 'use strict'; return { ''(...args) { return run(this, args, void 0); } }['']; },
}]`);

/** The program gets one fresh realm and the code that watches it another, so that it cannot change that code. */
function runOnce(files: Files, request: string, stopAt: number): string {
  const [program, watcher] = [freshRealm(), freshRealm()];
  const code = Object.create(null) as Record<string, unknown>;
  for (const [file, parts] of files) {
    // No array, which would lead to this realm.
    code[file] = Object.assign(Object.create(null), parts.map((part): unknown => modules.get(part)!.runInContext(program)), { length: parts.length });
  }
  Object.assign(watcher, { realm: MAKERS.runInContext(program), code, request, stopAt });
  runtime ??= bundle();
  return String(runtime.runInContext(watcher, { timeout: BACKSTOP_MS }));
}

function shortcut(files: Files, request: string): string {
  let outcome = runOnce(files, request, 0);
  for (let runs = 1; runs < MAX_RUNS && outcome.startsWith('{"stopAt"'); runs++) {
    outcome = runOnce(files, request, (JSON.parse(outcome) as { stopAt: number }).stopAt);
  }
  return outcome;
}

const GUARD = new vm.Script('work()');
const guard = vm.createContext({});

function answer(header: string, body: string): string {
  const [verb, detail] = JSON.parse(header) as ['module', number] | ['shortcut', Files] | ['sample', null];
  if (verb === 'shortcut') return shortcut(detail, body);
  if (verb === 'sample') return GUARD.runInContext(Object.assign(guard, { work: () => runSamples(body) }), { timeout: BACKSTOP_MS }) as string;
  modules.set(detail, new vm.Script(body));
  return 'null';
}

function* lines(): Generator<string, void> {
  let pieces: Buffer[] = [];
  for (;;) {
    const buffer = Buffer.allocUnsafe(1 << 16);
    let chunk = buffer.subarray(0, fs.readSync(0, buffer));
    if (chunk.length === 0) return;
    for (let end = chunk.indexOf(10); end >= 0; end = chunk.indexOf(10)) {
      yield Buffer.concat([...pieces, chunk.subarray(0, end)]).toString();
      [pieces, chunk] = [[], chunk.subarray(end + 1)];
    }
    pieces.push(chunk);
  }
}

const input = lines();
for (const header of input) fs.writeFileSync(1, `${answer(header, input.next().value ?? '')}\n`);
