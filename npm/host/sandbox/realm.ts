// The program's realm, as it was before anything in it was guarded or changed.

/** A longer list might not fit on the stack. */
const MAX_ARGUMENTS = 256;

type Run = (self: unknown, args: ArrayLike<unknown>, newTarget: unknown) => unknown;

/** `child.ts` makes these in that realm. */
interface Makers {
  sloppyArguments(...args: unknown[]): IArguments;
  strictArguments(...args: unknown[]): IArguments;
  arrayOf(...items: unknown[]): unknown[];
  constructible(run: Run): Function;
  method(run: Run): Function;
}

export type Realm = [typeof globalThis, Makers];

export const realm = {} as Makers & {
  /** The engine's global object, which the program never gets. */
  intrinsics: typeof globalThis;
  /** The one that it does get. */
  global: Record<PropertyKey, unknown>;
  arrayIterator: unknown;
};

export function enterRealm([intrinsics, makers]: Realm): void {
  Object.assign(realm, makers, { intrinsics });
}

export const newObject = (): object => Object.create(realm.intrinsics.Object.prototype) as object;
export const boxed = (value: unknown): object => realm.intrinsics.Object(value) as object;

/** A list of the program's realm, read without its iterator, which the program may have changed. */
export function copied(list: ArrayLike<unknown>): unknown[] {
  const copy: unknown[] = [];
  for (let index = 0; index < list.length; index++) copy.push(list[index]);
  return copy;
}

export function newArray(items: ArrayLike<unknown>): unknown[] {
  if (items.length <= MAX_ARGUMENTS) return Reflect.apply(realm.arrayOf, undefined, items) as unknown[];
  return Object.setPrototypeOf(Array.from(items), realm.intrinsics.Array.prototype) as unknown[];
}

export function hide(object: object, key: PropertyKey, value: unknown): void {
  Reflect.defineProperty(object, key, { value, writable: true, enumerable: false, configurable: true });
}
