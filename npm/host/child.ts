// The child process. It answers each request on its standard input with a line, and ends when that input does.
import fs from 'node:fs';
import v8 from 'node:v8';
import vm from 'node:vm';

import { runSamples } from './samples.js';
import { freshRealm, watcher } from './watcher.js';

/** Steps bound a run. This is only for what a built-in does within one step. */
const BACKSTOP_MS = 5000;
const MAX_RUNS = 4;

// Most runs are short, and optimising all that they call would take longer than they do.
for (const flag of ['--always-sparkplug', '--interrupt-budget=1000000']) v8.setFlagsFromString(flag);

/** Each file's number, with those of its scripts. */
type Files = [number, number[]][];

const parts = new Map<number, unknown>();

/** The few things that have to be made by code of the program's realm. */
const MAKERS = new vm.Script(`[this, {
  sloppyArguments: function () { return arguments; },
  strictArguments: function () { 'use strict'; return arguments; },
  arrayOf: (...items) => items,
  constructible: (run) => { 'use strict'; return function (...args) { return run(this, args, new.target); }; },
  method: (run) => { 'use strict'; return { ''(...args) { return run(this, args, void 0); } }['']; },
}]`);

const GUARD = new vm.Script('work()');
const guard = vm.createContext({});
const inTime = (work: () => unknown): string => String(GUARD.runInContext(Object.assign(guard, { work }), { timeout: BACKSTOP_MS }));

/** Made while the child waits for its next request. */
let spareRealm: unknown;
const programRealm = (): unknown => MAKERS.runInContext(freshRealm());

/** The program gets a realm of its own for each run, apart from the code that watches it. */
function runOnce(files: Files, request: string, stopAt: number): string {
  const code = Object.create(null) as Record<string, unknown>;
  for (const [file, numbers] of files) {
    // No array, which would lead to this realm.
    code[file] = Object.assign(Object.create(null), numbers.map((number) => parts.get(number)), { length: numbers.length });
  }
  const realm = spareRealm ?? programRealm();
  spareRealm = undefined;
  return inTime(() => watcher().run(realm, code, request, stopAt));
}

function shortcut(files: Files, request: string): string {
  let outcome = runOnce(files, request, 0);
  for (let runs = 1; runs < MAX_RUNS && outcome.startsWith('{"stopAt"'); runs++) {
    outcome = runOnce(files, request, (JSON.parse(outcome) as { stopAt: number }).stopAt);
  }
  return outcome;
}

function answer(header: string, body: string): string {
  const [verb, detail] = JSON.parse(header) as ['module', number] | ['shortcut', Files] | ['sample', null];
  if (verb === 'shortcut') return shortcut(detail, body);
  if (verb === 'sample') return inTime(() => runSamples(body));
  parts.set(detail, watcher().evaluate(body));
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
for (const header of input) {
  fs.writeFileSync(1, `${answer(header, input.next().value ?? '')}\n`);
  if (parts.size > 0) spareRealm ??= programRealm();
}
