// Runs a script in Node and records what really happens in it.
import { setImmediate } from 'node:timers/promises';
import { types } from 'node:util';
import { promiseHooks } from 'node:v8';
import vm from 'node:vm';

import { instrument } from './instrument.mjs';

/** For one expression. The first ones, and those at doubling intervals after, are kept. */
const FIRST_VALUES = 16;

const idOf = (text) => /\/\*#(\d+)\*\/[)}]*$/.exec(text)?.[1];

/** What is compared: a primitive itself, or an object's type and the range that made it. */
function observe(value, sites, ranges) {
  if (Object(value) !== value) return { primitive: value };
  if (typeof value === 'function') {
    return { type: 'function', site: ranges[idOf(Function.prototype.toString.call(value))] };
  }
  const isArray = !types.isProxy(value) && (Array.isArray(value) || types.isArgumentsObject(value));
  return { type: types.isProxy(value) ? 'proxy' : isArray ? 'array' : 'object', site: ranges[sites.get(value)] };
}

/** `drive` gets the script's `module` once it has run. `prelude` runs before it. `globals` must be harmless, as the script can use them. */
export async function record(source, { globals = {}, prelude = '', drive = () => {}, timeout = 5000, maxCalls = Infinity } = {}) {
  const { text, ranges, sources } = instrument(source);
  const [values, counts, edges, sites] = [new Map(), new Uint32Array(ranges.length), new Set(), new WeakMap()];
  let site;
  let calls = 0;
  let isOver = false;
  // A call that threw leaves its site behind, and the next reaction must not take it for its own.
  const stopHook = promiseHooks.onBefore(() => (site = undefined));
  const $value = (id, value) => {
    site = undefined;
    const count = ++counts[id];
    if (!isOver && (count <= FIRST_VALUES || (count & (count - 1)) === 0)) {
      if (count === 1) values.set(id, []);
      values.get(id).push(observe(value, sites, ranges));
    }
    return value;
  };
  const hooks = {
    $value,
    $made: (id, value) => $value(id, (sites.set(value, id), value)),
    $site: (id) => ((site = id), []),
    $enter(id) {
      if (++calls > maxCalls) throw new RangeError('too many calls');
      if (site !== undefined) edges.add(site * ranges.length + id);
      site = undefined;
    },
  };
  const module = { exports: {} };
  const context = vm.createContext({ ...globals, $run: (script) => script.call(module.exports, ...Object.values(hooks), module, module.exports) });
  // The program must see its functions as they were written, and not with the hooks in them.
  const prototype = vm.runInContext('Function.prototype', context);
  prototype.toString = new Proxy(prototype.toString, {
    apply: (toString, callee) => sources[idOf(Reflect.apply(toString, callee, []))] ?? Reflect.apply(toString, callee, []),
  });
  let error;
  try {
    vm.runInContext(`${prelude}$run(function (${Object.keys(hooks)}, module, exports) {${text}\n})`, context, { timeout });
  } catch (thrown) {
    error = thrown ?? 'nothing';
  }
  site = undefined;
  await drive(module, () => (site = undefined));
  await setImmediate();
  isOver = true;
  stopHook();
  // What follows an interruption is no behaviour of the program.
  if (calls > maxCalls || error?.code === 'ERR_SCRIPT_EXECUTION_TIMEOUT') return { error: 'an endless run', values: [], edges: [] };
  return {
    error,
    values: [...values].map(([id, seen]) => ({ range: ranges[id], seen })),
    edges: [...edges].map((edge) => ({ site: ranges[Math.floor(edge / ranges.length)], callee: ranges[edge % ranges.length] })),
  };
}
