// Puts a guard around every built-in function. Only those on the allow list get through, and only with fit inputs.
import type { BuiltIn, Uses } from '../wire.js';
import { addEdge, callbacks, closures, newBinding, sourceOf } from './closures.js';
import { MAX_LENGTH, byId, describe, exotic, made, register, willChange } from './objects.js';
import { beginChange, charge, progress, stop } from './progress.js';
import { copied, hide, realm } from './realm.js';
import { isObject, isSealed, seal, targets, unknown, unsealed } from './sealing.js';
import { decodeKey, isInternal } from './symbols.js';

const MAX_CHECKED_DEPTH = 3;
const MAX_MEASURED_ARGUMENTS = 3;

type Native = (self: unknown, args: unknown[], newTarget: unknown) => unknown;

/** The built-in that each guard stands for. */
export const guarded = new Map<unknown, { real: Function; builtIn: BuiltIn | undefined; run: Native }>();
const guards = new Map<unknown, Function>();
/** The step in which the program called the built-in that is running. */
let insideOf = 0;

/** Reads no getter, which would be code of the program. */
const held = (object: object, key: PropertyKey): unknown => Reflect.getOwnPropertyDescriptor(object, key)?.value;

function lengthOf(value: unknown): number {
  const length = typeof value === 'string' ? value.length : typeof value === 'object' && value !== null && !targets.has(value) ? held(value, 'length') : 0;
  return typeof length === 'number' ? length : 0;
}

function checkContents(value: unknown, depth: number): void {
  if (typeof unsealed(value) !== 'object' || value === null || depth === 0) return;
  const { properties } = describe(value as object);
  charge(properties.size);
  for (const { value: inner } of properties.values()) checkContents(inner, depth - 1);
}

/** What a built-in does in place of the engine's, by its path. */
const REPLACED: Record<string, (real: Native) => Native> = {
  'Math.random': () => () => unknown('number'),
  'Date.now': () => () => unknown('natural'),
  String: (real) => (self, args, newTarget) => (typeof args[0] === 'symbol' ? stop() : real(self, args, newTarget)),
  // Anything but a time in milliseconds depends on the clock or the time zone.
  Date: (real) => (self, args, newTarget) => (newTarget !== undefined && args.length === 1 && typeof args[0] === 'number' ? real(self, args, newTarget) : stop()),
  'Function.prototype.bind': () => (self, [bound, ...args]) => (typeof unsealed(self) === 'function' ? newBinding(self, bound, args) : stop()),
  'Function.prototype.toString': (real) => (self) => {
    if (closures.get(self)?.shape.isRunnable) return sourceOf(self);
    return typeof self === 'function' && !guarded.has(self) ? stop() : real(guarded.get(self)?.real ?? self, [], undefined);
  },
  'Object.getOwnPropertySymbols': (real) => (self, args) => withoutInternal(real(self, args, undefined)),
  'Reflect.ownKeys': (real) => (self, args) => withoutInternal(real(self, args, undefined)),
};

const withoutInternal = (keys: unknown): unknown => (Array.prototype.some.call(keys, isInternal) ? stop() : keys);

/** Stops unless the built-in may have these inputs. Gives the length of the longest. */
function checkInputs(uses: Uses, self: unknown, args: unknown[]): number {
  let size = lengthOf(unsealed(self));
  const checked = uses.moves ? Number(uses.keyed === true) : args.length;
  for (let index = 0; index < args.length; index++) {
    if (index < checked) unsealed(args[index]);
    if (index < MAX_MEASURED_ARGUMENTS) size = Math.max(size, lengthOf(args[index]));
  }
  if (uses.compares) [self, ...args].forEach((input) => checkContents(input, uses.deeply ? MAX_CHECKED_DEPTH : 1));
  if (uses.described) args.slice(1).forEach((arg) => checkContents(arg, 2));
  const isTooLarge = (arg: unknown): boolean => (isObject(arg) ? Infinity : Number(arg) || 0) * Math.max(size, 1) > MAX_LENGTH;
  return size > MAX_LENGTH || (uses.sized && args.some(isTooLarge)) ? stop() : size;
}

export function callNative(builtIn: BuiltIn | undefined, run: Native, self: unknown, args: unknown[], newTarget: unknown): unknown {
  const uses = builtIn?.uses ?? stop();
  const { step } = progress.top!;
  const isNested = insideOf === step;
  if (uses.inner && !isNested) stop();
  const size = checkInputs(uses, self, args);
  if (uses.writes || uses.writesFirst) {
    willChange(uses.writes ? self : args[0]);
    beginChange();
  }
  charge(uses.moves ? 0 : size);
  if (!isNested) addEdge(builtIn!.id);
  const outerStep = insideOf;
  const { mayReturnSealed } = callbacks;
  insideOf = step;
  callbacks.mayReturnSealed = uses.passes === true;
  try {
    const result = made(run(self, args, newTarget));
    if (typeof result === 'object' && !Array.isArray(result)) exotic.add(result);
    if (uses.error) hide(result as object, 'stack', unknown('string'));
    return typeof result === 'string' && result.length > MAX_LENGTH ? stop() : result;
  } finally {
    insideOf = outerStep;
    callbacks.mayReturnSealed = mayReturnSealed;
  }
}

function guard(real: Function, builtIn: BuiltIn | undefined): Function {
  const known = guards.get(real);
  if (known !== undefined) return known;
  const plain: Native = (self, args, newTarget) =>
    newTarget === undefined ? Reflect.apply(real, self, args) : Reflect.construct(real, args, newTarget === view ? real : (newTarget as Function));
  const run = builtIn !== undefined && Object.hasOwn(REPLACED, builtIn.path) ? REPLACED[builtIn.path]!(plain) : plain;
  const view: Function = new Proxy(real, {
    apply: (_, self, args) => callNative(builtIn, run, self, copied(args), undefined),
    construct: (_, args, newTarget) => callNative(builtIn, run, undefined, copied(args), newTarget) as object,
  });
  guards.set(real, view);
  guarded.set(view, { real, builtIn, run });
  return view;
}

function guardMembers(holder: object): void {
  const { RegExp, Symbol } = realm.intrinsics;
  for (const [key, descriptor] of describe(holder).properties) {
    if (typeof descriptor.value === 'function' && key !== 'prototype' && !isSealed(descriptor.value)) {
      Reflect.defineProperty(holder, key, { value: guard(descriptor.value as Function, undefined) });
    } else if (typeof key === 'string' && descriptor.get !== undefined && (holder === RegExp || holder === Symbol.prototype)) {
      // `RegExp.$1` and its like tell of matches before this run, and the symbols here have no descriptions.
      Reflect.defineProperty(holder, key, { get: realm.method(stop) as () => never });
    }
  }
}

/** `builtIns` has each holder before its members. */
export function installGuards(builtIns: BuiltIn[], global: number): void {
  const reals = new Map<number, object>([[global, realm.intrinsics]]);
  for (const builtIn of builtIns) {
    const [holder, key] = [reals.get(builtIn.holder), decodeKey(builtIn.key)];
    const real = holder === undefined ? undefined : holder === realm.intrinsics ? Reflect.get(holder, key) : held(holder, key);
    if (isObject(real)) {
      reals.set(builtIn.id, real);
      register(builtIn.id, typeof real === 'function' && key !== 'prototype' ? guard(real, builtIn) : real);
    } else {
      // Node has it outside the realm, or a newer engine may have it.
      byId.set(builtIn.id, seal({ object: builtIn.id }));
      if (holder !== undefined && holder !== realm.intrinsics && !Object.hasOwn(holder, key)) hide(holder, key, byId.get(builtIn.id));
    }
  }
  reals.delete(global);
  for (const real of reals.values()) {
    if (typeof real !== 'function' || Object.hasOwn(real, 'prototype') || real === realm.intrinsics.Function.prototype) guardMembers(real);
    const parent = Reflect.getPrototypeOf(real);
    if (guards.has(parent)) Reflect.setPrototypeOf(real, guards.get(parent)!);
  }
  realm.arrayIterator = realm.intrinsics.Array.prototype[Symbol.iterator];
}
