// Builds the concrete objects for an abstract state.
import { decodePrimitive } from '../primitives.js';
import type { Datum, Item } from '../wire.js';
import { bindings, closures, newBinding, newClosure } from './closures.js';
import { Cell, byId, register } from './objects.js';
import { boxed, hide, newArray, newObject, realm } from './realm.js';
import { partial, seal, targetOf, unknown } from './sealing.js';
import { decodeKey, symbolFor } from './symbols.js';

const handles = new Map<number, unknown>();
const parents: [object, Datum][] = [];

export function decode(datum: Datum): unknown {
  if (typeof datum !== 'object' || datum === null) return datum;
  if ('object' in datum) return byId.get(datum.object) ?? seal(datum);
  if ('sealed' in datum) return handles.get(datum.sealed) ?? handles.set(datum.sealed, seal(datum)).get(datum.sealed);
  return 'symbol' in datum ? symbolFor(datum.symbol) : decodePrimitive(datum);
}

function blank({ kind, slots }: Item): object {
  if (typeof kind === 'object' && 'closure' in kind) {
    const callee = newClosure(kind.closure, []);
    // The abstract heap gives no `prototype` to a function that seems to be a callback.
    if (kind.closure.isConstructible) callee.prototype = unknown('anything');
    return callee;
  }
  if (typeof kind === 'object') {
    const pattern = new realm.intrinsics.RegExp(...kind.regExp);
    if (/[gy]/.test(kind.regExp[1])) Reflect.set(pattern, 'lastIndex', unknown('natural'));
    return pattern;
  }
  switch (kind) {
    case 'array':
      return newArray([]);
    case 'arguments': {
      const object = realm.sloppyArguments();
      hide(object, 'callee', unknown('anything'));
      hide(object, Symbol.iterator, realm.arrayIterator);
      return object;
    }
    case 'cell':
      return new Cell();
    case 'error':
      return Object.assign(new realm.intrinsics.Error(), { stack: unknown('string') });
    case 'wrapper':
      return boxed(decode(slots[0]!));
    case 'bound':
      return newBinding(undefined, undefined, []);
    default:
      return newObject();
  }
}

function fill(object: object, { kind, prototype, properties, removed, slots }: Item): void {
  const held = slots.map(decode);
  if (kind === 'cell') (object as Cell).value = held[0];
  closures.get(object)?.captures.push(...held);
  if (bindings.has(object)) Object.assign(bindings.get(object)!, { target: held[0], self: held[1], args: held.slice(2) });
  const target = targetOf(object);
  for (const key of removed) Reflect.deleteProperty(target, decodeKey(key));
  for (const { key, holds, isEnumerable } of properties) {
    const [name, [value, set]] = [decodeKey(key), holds.map(decode)];
    const configurable = Reflect.getOwnPropertyDescriptor(target, name)?.configurable ?? true;
    const content = holds.length === 1 ? { value, writable: true } : { get: value as () => unknown, set: set as () => void };
    Reflect.defineProperty(target, name, { ...content, enumerable: isEnumerable, configurable });
  }
  parents.push(...prototype.map((parent): [object, Datum] => [target, parent]));
}

export function decodeItems(items: Item[]): void {
  for (const item of items.filter(({ kind }) => kind !== 'builtIn')) {
    const target = blank(item);
    const object = item.doubt === undefined && !item.isLocked ? target : partial(target, item);
    if (closures.has(target)) closures.set(object, closures.get(target)!);
    if (bindings.has(target)) bindings.set(object, bindings.get(target)!);
    register(item.id, object);
  }
  for (const item of items) fill(byId.get(item.id) as object, item);
  // Last, since a sealed prototype would stop the filling.
  for (const [target, parent] of parents) Reflect.setPrototypeOf(target, decode(parent) as object | null);
}
