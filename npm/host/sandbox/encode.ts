// Describes what a run has made and changed, for the abstract heap.
import { encodePrimitive } from '../primitives.js';
import type { Datum, Kind, Origin, ReturnedItem, ReturnedProperty, Seen } from '../wire.js';
import { bindings, closures } from './closures.js';
import { guarded } from './guards.js';
import { Cell, type Snapshot, describe, exotic, ids, origins, snapshots } from './objects.js';
import { originHere } from './progress.js';
import { isObject, sealed, targetOf } from './sealing.js';
import { symbolNames } from './symbols.js';

const MAX_RETURNED_VALUES = 150_000;
const MAX_RETURNED_ITEMS = 50_000;

/** The state cannot be handed back. */
export class Unreturnable extends Error {}

const waiting: [object, number, Origin | undefined][] = [];
const numbering = { next: 0, values: 0 };
const newData = new Map<unknown, Datum>();

/** A function of the engine that the abstract realm does not have. */
const isForeign = (value: unknown): boolean => typeof value === 'function' && !closures.has(value) && !bindings.has(value);

function known(value: unknown): Datum | undefined {
  if (typeof value === 'symbol') return symbolNames.has(value) ? { symbol: symbolNames.get(value)! } : { unknown: 'anything' };
  if (!isObject(value)) return encodePrimitive(value);
  const id = ids.get(value);
  return id === undefined ? (sealed.get(value) ?? (isForeign(value) ? { unknown: 'anything' } : undefined)) : { object: id };
}

/** What a built-in made inside its result takes the origin of that. */
export function encode(value: unknown, origin?: Origin): Datum {
  if (++numbering.values > MAX_RETURNED_VALUES) throw new Unreturnable('too much data');
  const datum = newData.get(value) ?? known(value);
  if (datum !== undefined) return datum;
  const fresh = { object: numbering.next };
  newData.set(value, fresh);
  waiting.push([value as object, numbering.next++, origins.get(value) ?? origin]);
  return fresh;
}

export function seen(value: unknown): Seen {
  const [datum, shape] = [known(value), closures.get(value)?.shape];
  if (datum !== undefined) return datum;
  if (shape !== undefined) return { closure: shape.function };
  const origin = origins.get(value) ?? originHere();
  return typeof value === 'function' ? { unknown: 'anything' } : { made: [origin, Array.isArray(value) || 'argumentsOf' in origin ? 'array' : 'plain'] };
}

/** Gives the internal slot that `read` needs, if the object has it. This realm's built-ins work on those of any other. */
function slotOf(read: Function, object: object): unknown[] | undefined {
  try {
    return [Reflect.apply(read, object, [])];
  } catch {
    return undefined;
  }
}

const getter = (holder: object, name: string): Function => Reflect.getOwnPropertyDescriptor(holder, name)!.get!;
const FLAGS = Object.entries({ d: 'hasIndices', g: 'global', i: 'ignoreCase', m: 'multiline', s: 'dotAll', u: 'unicode', v: 'unicodeSets', y: 'sticky' });

function classify(object: object, origin: Origin | undefined, { properties }: Snapshot): [Kind, unknown[]] {
  const [closure, binding] = [closures.get(object), bindings.get(object)];
  if (closure !== undefined) return [{ closure: closure.shape }, closure.captures];
  if (binding !== undefined) return ['bound', [binding.target, binding.self, ...binding.args]];
  if (Reflect.getPrototypeOf(object) === Cell.prototype) return ['cell', [(object as Cell).value]];
  if (Array.isArray(object)) return ['array', []];
  if (origin !== undefined && 'argumentsOf' in origin && origins.has(object)) return ['arguments', []];
  if (!exotic.has(object) && !properties.has('lastIndex')) return [properties.get('stack')?.enumerable === false ? 'error' : 'plain', []];
  const source = slotOf(getter(RegExp.prototype, 'source'), object)?.[0] as string | undefined;
  if (source !== undefined) return [{ regExp: [source.toWellFormed(), FLAGS.filter(([, name]) => slotOf(getter(RegExp.prototype, name), object)?.[0]).map(([flag]) => flag).join('')] }, []];
  const wrapped = [String, Number, Boolean].map((type) => slotOf(type.prototype.valueOf, object)).find(Boolean);
  if (wrapped !== undefined) return ['wrapper', wrapped];
  if (slotOf(Date.prototype.getTime, object)) return ['date', []];
  const entries = slotOf(Map.prototype.entries, object) ?? slotOf(Set.prototype.entries, object);
  if (entries !== undefined) return [slotOf(Map.prototype.has, object) ? 'map' : 'set', [...(entries[0] as Iterable<unknown[]>)].flatMap(([key, value]) => [key, value])];
  if (slotOf(Symbol.prototype.valueOf, object)) throw new Unreturnable('a wrapped symbol');
  return [properties.get('stack')?.enumerable === false ? 'error' : 'plain', []];
}

/** The properties that the engine gives an object of this kind, and that the abstract heap does not hold. */
function isImplicit(kind: Kind, key: PropertyKey, { writable, value }: PropertyDescriptor): boolean {
  if (kind === 'arguments') return key === 'callee' || key === Symbol.iterator;
  if (kind === 'wrapper') return !writable && key !== 'length';
  if (typeof kind === 'object' && 'regExp' in kind) return key === 'lastIndex';
  const isFunction = kind === 'bound' || typeof kind === 'object';
  return isFunction && (key === 'name' || key === 'length') && !writable && !guarded.has(value);
}

function encodeKey(key: PropertyKey): Datum {
  const datum = known(key)!;
  if (typeof datum === 'object' && !('symbol' in datum!)) throw new Unreturnable('a key without a name');
  return datum;
}

const isSame = (a: PropertyDescriptor | undefined, b: PropertyDescriptor): boolean =>
  a !== undefined && Object.entries(b).every(([field, value]) => Object.is(Reflect.get(a, field), value));

function item(object: object, id: number, origin: Origin | undefined, before?: Snapshot): ReturnedItem {
  if (Array.isArray(object) && targetOf(object) === object && object.length > MAX_RETURNED_ITEMS) throw new Unreturnable('too long an array');
  const now = describe(object);
  const [kind, slots] = classify(object, origin, now);
  const isNew = before === undefined;
  const properties: ReturnedProperty[] = [];
  now.properties.forEach((descriptor, key) => {
    if (kind === 'cell' || (isNew ? isImplicit(kind, key, descriptor) : isSame(before.properties.get(key), descriptor))) return;
    const holds = 'value' in descriptor ? [encode(descriptor.value, origin)] : [encode(descriptor.get, origin), encode(descriptor.set, origin)];
    const isLocked = descriptor.writable === false || (!descriptor.configurable && key !== 'length' && key !== 'prototype');
    properties.push([encodeKey(key), holds, descriptor.enumerable!, isLocked]);
  });
  const prototype = kind !== 'cell' && kind !== 'arguments' && before?.prototype !== now.prototype ? [encode(now.prototype, origin)] : [];
  const removed = isNew ? [] : [...before.properties.keys()].filter((key) => !now.properties.has(key)).map(encodeKey);
  const held = isNew || kind === 'cell' ? slots.map((value) => encode(value, origin)) : [];
  return [id, kind, prototype, properties, removed, held, !Reflect.isExtensible(targetOf(object)), origin ?? null];
}

export function startNumbering(first: number): void {
  numbering.next = first;
}

/** The old objects that have changed, and the new ones that those or the values encoded so far lead to. */
export function encodeItems(): ReturnedItem[] {
  const items = [...snapshots].map(([object, before]) => item(object, ids.get(object)!, undefined, before));
  for (const [object, id, origin] of waiting) items.push(item(object, id, origin));
  return items;
}
