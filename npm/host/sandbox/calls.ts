// The calls that the program spells out.
import { addEdge, bindings, closures, enter } from './closures.js';
import { callNative, guarded } from './guards.js';
import { MAX_LENGTH } from './objects.js';
import { charge, stop } from './progress.js';
import { copied } from './realm.js';
import { isObject, unsealed } from './sealing.js';

const MAX_FORWARDS = 16;

export function itemsOf(list: unknown): unknown[] {
  const { length } = unsealed(list) as { length: unknown };
  if (typeof length !== 'number' || length > MAX_LENGTH >> 4) stop();
  charge(length as number);
  return copied(list as unknown[]);
}

/** Goes through `call`, `apply` and bound functions by itself, so that a run can be resumed inside their target. */
export function callWith(callee: unknown, self: unknown, args: unknown[]): unknown {
  for (let forwards = 0; forwards < MAX_FORWARDS; forwards++) {
    const closure = closures.get(callee);
    if (closure !== undefined) return enter(callee, closure, self, args, undefined, true);
    const binding = bindings.get(callee);
    const native = guarded.get(callee);
    const builtIn = native?.builtIn;
    if (binding !== undefined) {
      [callee, self, args] = [binding.target, binding.self, [...binding.args, ...args]];
    } else if (builtIn?.path === 'Function.prototype.call') {
      [callee, self, args] = [self, args[0], args.slice(1)];
    } else if (builtIn?.path === 'Function.prototype.apply') {
      const list = unsealed(args[1]) ?? [];
      [callee, self, args] = [self, args[0], isObject(list) ? itemsOf(list) : stop()];
    } else {
      // The abstract interpreter has to see a call of what is no function, to report it.
      return native === undefined ? stop() : callNative(builtIn, native.run, self, args, undefined);
    }
    if (builtIn !== undefined) addEdge(builtIn.id);
  }
  return stop();
}

export function constructWith(callee: unknown, newTarget: unknown, args: unknown[]): unknown {
  const closure = closures.get(callee);
  if (closure !== undefined) return enter(callee, closure, undefined, args, unsealed(newTarget), true);
  return guarded.has(callee) ? Reflect.construct(callee as Function, args, unsealed(newTarget) as Function) : stop();
}
