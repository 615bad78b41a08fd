// Values whose meaning only the abstract interpreter has. A run may move them around, and stops at anything more.
import type { Datum, Item, Unknown } from '../wire.js';
import { progress, stop } from './progress.js';

const TRAPS = Reflect.ownKeys(Reflect).filter((name) => typeof name === 'string');
const STOPPING: ProxyHandler<object> = Object.fromEntries(TRAPS.map((name) => [name, stop]));

/** What each sealed value stands for. */
export const sealed = new Map<unknown, Datum>();
/** The object behind each one that is known only in part. */
export const targets = new Map<unknown, object>();

/** The traps catch what a built-in asks of it. `typeof`, truth and equality have none, so `unsealed` comes before those. */
export function seal(datum: Datum): unknown {
  const value = new Proxy(function () {}, STOPPING);
  sealed.set(value, datum);
  return value;
}

export const unknown = (type: Unknown): unknown => seal({ unknown: type });
export const isSealed = (value: unknown): boolean => typeof value === 'function' && sealed.has(value);
export const unsealed = <T>(value: T): T => (typeof value === 'function' && sealed.has(value) ? stop() : value);
export const isObject = (value: unknown): value is object => (typeof value === 'object' && value !== null) || typeof value === 'function';
export const targetOf = (object: object): object => targets.get(object) ?? object;

/** As `Reflect.set`, which takes the engine many times as long as an assignment. */
export function assign(object: object, key: PropertyKey, value: unknown, receiver: unknown): boolean {
  const { steps } = progress;
  try {
    if (receiver === object) {
      (object as Record<PropertyKey, unknown>)[key] = value;
      return true;
    }
  } catch (error) {
    // Unless some of the program has run, trying again does no harm, and tells a refusal from an error.
    if (progress.steps !== steps || progress.isStopped) throw error;
  }
  return Reflect.set(object, key, value, receiver);
}

/** A view of `target` that stops at whatever the abstract object leaves in doubt. */
export function partial(target: object, { doubt, isLocked }: Item): object {
  const checked = <T>(key: PropertyKey, answer: () => T): T =>
    doubt === undefined || Object.hasOwn(target, key) || (doubt === 'open' && key in target) ? answer() : stop();
  const mayWrite = (key: PropertyKey): boolean => !isLocked && (doubt !== 'vague' || Object.hasOwn(target, key));
  const view: object = new Proxy(target, {
    ...STOPPING,
    get: (_, key, receiver) => checked(key, () => Reflect.get(target, key, receiver)),
    has: (_, key) => checked(key, () => Reflect.has(target, key)),
    set: (_, key, value, receiver) => (mayWrite(key) ? assign(target, key, value, receiver === view ? target : receiver) : stop()),
    getPrototypeOf: Reflect.getPrototypeOf,
    apply: Reflect.apply,
    construct: Reflect.construct,
    ...(doubt === undefined ? { ownKeys: Reflect.ownKeys } : {}),
    ...(isLocked ? {} : {
      getOwnPropertyDescriptor: (_, key) => Reflect.getOwnPropertyDescriptor(target, key) ?? stop(),
      defineProperty: (_, key, descriptor) => (mayWrite(key) ? Reflect.defineProperty(target, key, descriptor) : stop()),
    }),
  });
  targets.set(view, target);
  return view;
}
