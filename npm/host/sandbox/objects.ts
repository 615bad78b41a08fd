// Which objects came from the abstract heap, which of those have changed, and where the others were made.
import type { Origin } from '../wire.js';
import { originHere, stop } from './progress.js';
import { isObject, targetOf } from './sealing.js';

const MAX_NEW_OBJECTS = 200_000;
/** The longest string or array that a run may make or hand to a built-in. */
export const MAX_LENGTH = 1 << 20;

/** A variable that closures share. */
export class Cell {
  value: unknown = undefined;
}

export interface Snapshot {
  prototype: unknown;
  properties: Map<PropertyKey, PropertyDescriptor>;
}

export const byId = new Map<number, unknown>();
export const ids = new Map<unknown, number>();
export const origins = new Map<unknown, Origin>();
/** The objects that built-ins made, and that may so have internal slots. */
export const exotic = new Set<unknown>();
/** How each old object was before its first change. */
export const snapshots = new Map<object, Snapshot>();

export function register(id: number, object: unknown): void {
  byId.set(id, object);
  if (!ids.has(object)) ids.set(object, id);
}

export function describe(object: object): Snapshot {
  const target = targetOf(object);
  const properties = new Map<PropertyKey, PropertyDescriptor>();
  Reflect.ownKeys(target).forEach((key) => properties.set(key, Reflect.getOwnPropertyDescriptor(target, key)!));
  return { prototype: Reflect.getPrototypeOf(target), properties };
}

export function willChange(object: unknown): void {
  if (ids.has(object) && !snapshots.has(object as object)) snapshots.set(object as object, describe(object as object));
}

export function made<T>(value: T, origin?: Origin): T {
  if (isObject(value) && !origins.has(value) && !ids.has(value)) origins.set(value, origin ?? originHere());
  return origins.size > MAX_NEW_OBJECTS ? stop() : value;
}
