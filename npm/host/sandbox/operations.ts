// What the generated code calls. `crates/host/src/generate.rs` writes that code.
import type { ClosureShape, Seen } from '../wire.js';
import { callWith, constructWith, itemsOf } from './calls.js';
import { callbacks, closures, newClosure } from './closures.js';
import { seen } from './encode.js';
import { Cell, MAX_LENGTH, byId, made, origins, willChange } from './objects.js';
import { type Activation, SITES_PER_FILE, beginChange, charge, lastCleanStep, progress, stop, tick } from './progress.js';
import { boxed, hide, newArray, newObject, realm } from './realm.js';
import { assign, isObject, isSealed, unknown, unsealed } from './sealing.js';
import { isInternal, symbolFor } from './symbols.js';

type Holder = Record<PropertyKey, unknown>;
type Definition = 'field' | 'method' | 'get' | 'set';

const MAX_PROBED_VALUES = 12;

export const firstSlots = new Map<number, number>();
export const blocks = new Set<number>();
export const probes = new Map<number, Map<unknown, Seen>>();
export const handlers = { isCaughtOutside: false };

const holderOf = (value: unknown): object => (isObject(unsealed(value)) ? (value as object) : value === undefined || value === null ? fail() : boxed(value));
const keyOf = (key: unknown): PropertyKey => (isObject(unsealed(key)) ? Reflect.ownKeys({ [key as string]: 0 })[0]! : (key as PropertyKey));
const cellOf = (cell: unknown): Cell => (unsealed(cell) instanceof Cell ? (cell as Cell) : stop());
const bounded = <T>(value: T): T => (typeof value === 'string' && value.length > MAX_LENGTH ? stop() : value);

function fail(): never {
  throw new TypeError();
}

function get(receiver: unknown, key: unknown, holder = receiver): unknown {
  const object = holderOf(holder);
  const name = keyOf(key);
  callbacks.mayReturnSealed = true;
  try {
    // The engine has a much faster way for the first form.
    return object === receiver ? (object as Holder)[name] : Reflect.get(object, name, receiver);
  } finally {
    callbacks.mayReturnSealed = false;
  }
}

function set(isStrict: boolean, receiver: unknown, key: unknown, value: unknown, holder = receiver): void {
  const object = holderOf(holder);
  const name = keyOf(key);
  // The engine looks at the type of what is stored under these.
  if (typeof name === 'symbol' ? !isInternal(name) : name === '__proto__') unsealed(value);
  willChange(unsealed(receiver));
  if (!assign(object, name, value, receiver) && isStrict) fail();
}

const isClass = (holder: object): boolean => ['constructor', 'prototype'].some((each) => Reflect.getOwnPropertyDescriptor(holder, each)?.enumerable === false);

function define(object: unknown, key: unknown, value: unknown, definition: Definition): void {
  const holder = holderOf(object);
  const name = keyOf(key);
  if (typeof name === 'symbol' && !isInternal(name)) unsealed(value);
  willChange(holder);
  const descriptor: PropertyDescriptor =
    definition === 'get' || definition === 'set'
      ? { [definition]: value, enumerable: !isClass(holder), configurable: true }
      : { value, writable: true, enumerable: definition === 'field', configurable: true };
  if (!Reflect.defineProperty(holder, name, descriptor)) fail();
}

function setPrototype(object: unknown, prototype: unknown): void {
  willChange(object);
  if (isObject(unsealed(prototype)) || prototype === null) Reflect.setPrototypeOf(holderOf(object), prototype as object | null);
}

function storeCell(cell: unknown, value: unknown): void {
  willChange(cellOf(cell));
  (cell as Cell).value = value;
}

/** The items come in pairs, of which the first tells whether to spread the second. */
const gather = (...pairs: unknown[]): unknown[] => pairs.flatMap((value, index) => (index % 2 === 0 ? [] : pairs[index - 1] ? itemsOf(value) : [value]));

/** An array stands for itself, so that a loop sees what is added to it. Other iterators would run at other times. */
function toList(iterable: unknown): unknown {
  const iterator = get(iterable, Symbol.iterator);
  if (iterator === realm.arrayIterator) return iterable;
  return typeof iterable === 'string' && !closures.has(unsealed(iterator)) ? made(newArray([...iterable])) : stop();
}

function caught(error: unknown): unknown {
  progress.thrownAt = 0;
  if (!isObject(error) || isSealed(error)) return error;
  // An error of this realm, which the operations here raise, must not reach the program.
  const own = error instanceof Error ? (Reflect.construct(Reflect.get(realm.intrinsics, error.name) as Function, []) as object) : error;
  if (own !== error || (!origins.has(own) && !closures.has(own) && Object.hasOwn(own, 'stack') && typeof (own as Error).stack === 'string')) {
    for (const key of ['stack', 'message']) hide(own, key, unknown('string'));
  }
  return made(own);
}

function probe(frame: Activation, at: number, value: unknown): void {
  const site = frame.code.file * SITES_PER_FILE + at;
  const values = probes.get(site) ?? probes.set(site, new Map()).get(site)!;
  const isPlentiful = values.size >= MAX_PROBED_VALUES && (typeof value === 'string' || typeof value === 'number');
  if (isPlentiful && !values.has(value)) {
    const type = typeof value === 'string' ? 'string' : 'number';
    values.set(type === 'string' ? String : Number, { unknown: type });
  } else if (!values.has(value) || value === 0) {
    const found = seen(value);
    values.set(isObject(value) || value === 0 ? JSON.stringify(found) : value, found);
  }
}

export const operations = {
  stop,
  tick,
  unsealed,
  gather,
  symbolFor,
  get,
  set,
  define,
  setPrototype,
  storeCell,
  toList,
  caught,
  probe,
  callWith,
  constructWith,
  call: (callee: unknown, self: unknown, ...args: unknown[]) => callWith(callee, self, args),
  construct: (callee: unknown, newTarget: unknown, ...args: unknown[]) => constructWith(callee, newTarget, args),
  add: (a: unknown, b: unknown) => bounded((unsealed(a) as string) + (unsealed(b) as string)),
  concat: (...parts: unknown[]) => bounded(parts.reduce((text, part) => `${text as string}${unsealed(part) as string}`, '')),
  unknownString: () => unknown('string'),
  global: () => realm.global,
  newCell: () => made(new Cell()),
  loadCell: (cell: unknown) => cellOf(cell).value,
  slot: (frame: Activation, slot: number) => byId.get(firstSlots.get(frame.code.file)! + slot) ?? stop(),
  newObject: () => made(newObject()),
  arrayOf: (items: unknown[]) => made(newArray(items)),
  newArray: (...items: unknown[]) => made(newArray(items)),
  newRegExp: (source: string, flags: string) => made(new realm.intrinsics.RegExp(source, flags)),
  tail: (list: unknown, from: number) => made(newArray(itemsOf(list).slice(from))),
  rest: ({ code }: Activation, args: unknown[], from: number) => made(newArray(args.slice(from)), { restOf: [code.file, code.id] }),
  visit: (frame: Activation, at: number) => blocks.add(frame.code.file * SITES_PER_FILE + at),

  newClosure({ code }: Activation, id: number, name: string | null, length: number, isConstructible: boolean, isRunnable: boolean, ...captures: unknown[]): unknown {
    const shape: ClosureShape = { function: [code.file, id], name, length, isConstructible, isRunnable };
    return made(newClosure(shape, captures));
  },

  newArguments({ code, callee }: Activation, args: unknown[], isStrict: boolean): unknown {
    const object = isStrict ? realm.strictArguments(...args) : realm.sloppyArguments(...args);
    if (!isStrict) hide(object, 'callee', callee);
    hide(object, Symbol.iterator, realm.arrayIterator);
    return made(object, { argumentsOf: [code.file, code.id] });
  },

  /** Deleting or redefining an item ends its tie to the parameter, which is left to the abstract interpreter. */
  mappedArgument(object: unknown, index: number, value: unknown): unknown {
    const own = Reflect.getOwnPropertyDescriptor(holderOf(object), index);
    return own === undefined ? value : own.writable && own.enumerable ? own.value : stop();
  },

  syncArgument(object: unknown, index: number, value: unknown): void {
    if (Object.hasOwn(holderOf(object), index)) set(false, object, index, value);
  },

  remove(isStrict: boolean, object: unknown, key: unknown): boolean {
    const holder = holderOf(object);
    const name = keyOf(key);
    willChange(holder);
    return Reflect.deleteProperty(holder, name) || (isStrict && fail());
  },

  copy(target: unknown, source: unknown, ...except: PropertyKey[]): void {
    if (unsealed(source) === undefined || source === null) return;
    const holder = holderOf(source);
    beginChange();
    for (const key of Reflect.ownKeys(holder).filter((each) => !except.includes(each) && !isInternal(each))) {
      if (Reflect.getOwnPropertyDescriptor(holder, key)?.enumerable) define(target, key, get(holder, key), 'field');
    }
  },

  inherit(child: unknown, parent: unknown): void {
    const prototype = parent === null ? null : typeof unsealed(parent) === 'function' ? unsealed(get(parent, 'prototype')) : stop();
    setPrototype(get(child, 'prototype'), prototype);
    if (parent !== null) setPrototype(child, parent);
  },

  instanceOf(value: unknown, maker: unknown): boolean {
    if (typeof unsealed(maker) === 'function') unsealed(get(maker, 'prototype'));
    return unsealed(value) instanceof (maker as Function);
  },

  keys(object: unknown): unknown {
    const keys: string[] = [];
    if (unsealed(object) !== undefined && object !== null) for (const key in holderOf(object) as Holder) keys.push(key);
    charge(keys.length);
    return made(newArray(keys));
  },

  /** A `for in` leaves out a key that was deleted before its turn, which is left to the interpreter. */
  recheck(object: unknown, key: string | undefined): void {
    if (key !== undefined && !(key in (holderOf(object) as Holder))) stop();
  },

  /** The engine may throw here. That matters only if a handler is waiting. */
  mayFail(frame: Activation): void {
    for (let each: Activation | undefined = frame; each !== undefined; each = each.parent) if (each.code.isGuarded(each.at)) stop();
    if (handlers.isCaughtOutside) stop();
  },

  /** An exception leaves a frame. */
  unwind(): void {
    progress.thrownAt ||= lastCleanStep().step;
  },

  isStopped: () => progress.isStopped,
};
