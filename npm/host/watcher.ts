// The realm of the sandbox and of the generated code. It lasts, so that the engine keeps what it has compiled and
// learnt. Nothing in it holds state between runs: its built-ins are frozen, and each run loads the sandbox anew.
import fs from 'node:fs';
import path from 'node:path';
import vm from 'node:vm';

interface Watcher {
  /** As in `sandbox/run.ts`. */
  run(realm: unknown, code: unknown, request: string, stopAt: number): unknown;
  evaluate(expression: string): unknown;
}

export const freshRealm = (): vm.Context => vm.createContext(Object.create(null) as object, { codeGeneration: { strings: false, wasm: false } });

/** Run in the realm, by its text. The roots are the built-ins that the sandbox uses, and those that have no name. */
function freezeBuiltIns(named: object): void {
  const waiting = new Set<unknown>([named, [][Symbol.iterator](), ''[Symbol.iterator](), new Map().keys(), new Set().keys()]);
  for (const value of waiting) {
    if (Object(value) !== value) continue;
    waiting.add(Object.getPrototypeOf(Object.freeze(value)));
    for (const key of Reflect.ownKeys(value as object)) {
      Object.values(Reflect.getOwnPropertyDescriptor(value as object, key)!).forEach((held) => waiting.add(held));
    }
  }
}

const GLOBALS = 'Array, Boolean, Date, Error, JSON, Map, Math, Number, Object, Proxy, RangeError, Reflect, RegExp, Set, String, Symbol, SyntaxError, TypeError';

/** The files of the sandbox as one function, so that they run without anything of Node's. */
function bundle(): string {
  const names = ['primitives.js', ...fs.readdirSync(path.join(__dirname, 'sandbox')).map((name) => `sandbox/${name}`)];
  const files = names
    .filter((name) => name.endsWith('.js'))
    .map((name) => `${JSON.stringify(path.basename(name))}(exports, require) {\n${fs.readFileSync(path.join(__dirname, name), 'utf8')}\n}`);
  // Each use of a global of a `vm` realm is a call into Node, so the sandbox gets them as variables.
  return `'use strict';((undefined, { ${GLOBALS} }) => {
    Error.stackTraceLimit = 0;
    (${freezeBuiltIns.toString()})({ ${GLOBALS} });
    const files = { ${files.join(',')} };
    return (...args) => {
      const loaded = {};
      const require = (specifier) => {
        const name = specifier.split('/').pop();
        if (!(name in loaded)) files[name]((loaded[name] = {}), require);
        return loaded[name];
      };
      return require('run.js').run(...args);
    };
  })(void 0, this)`;
}

let made: Watcher | undefined;

export function watcher(): Watcher {
  if (made !== undefined) return made;
  const realm = freshRealm();
  const evaluate = (expression: string): unknown => vm.runInContext(expression, realm);
  return (made = { run: evaluate(bundle()) as Watcher['run'], evaluate });
}
