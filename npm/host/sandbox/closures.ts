// The program's functions, and calls of them.
import type { ClosureShape, FunctionRef } from '../wire.js';
import { exotic, made } from './objects.js';
import { type Activation, progress, siteOf, stop } from './progress.js';
import { boxed, copied, newObject, realm } from './realm.js';
import { isObject, unknown, unsealed } from './sealing.js';

const MAX_DEPTH = 500;

/** A function of a generated module. */
export interface Code {
  file: number;
  id: number;
  run(frame: Activation, captures: unknown[], args: unknown[]): unknown;
  /** Whether the instruction has a handler. */
  isGuarded(at: number): boolean;
  role: 'function' | 'class' | 'derived';
  boxesThis: boolean;
  /** Whether what it makes is told apart by its caller. */
  isFactory: boolean;
  /** What `toString` gives for it, if that is known. */
  source: string | null;
  isReached: boolean;
}

export interface Closure {
  shape: ClosureShape;
  captures: unknown[];
}

export const codes = new Map<number, Code[]>();
export const closures = new Map<unknown, Closure>();
export const bindings = new Map<unknown, { target: unknown; self: unknown; args: unknown[] }>();
/** The code or the built-in that each site has called. */
export const edges = new Map<number, Set<Code | number>>();
/** Whether the built-in in progress only passes on what a callback returns. */
export const callbacks = { mayReturnSealed: false };
let depth = 0;

export function addEdge(callee: Code | number): void {
  const site = siteOf(progress.top!);
  (edges.get(site) ?? edges.set(site, new Set()).get(site)!).add(callee);
}

export function codeOf(ref: FunctionRef): Code {
  const code = codes.get(ref[0])?.[ref[1]];
  if (code === undefined) progress.neededFile = ref[0];
  return code ?? stop();
}

export const sourceOf = (callee: unknown): string => codeOf(closures.get(callee)!.shape.function).source ?? stop();

export function newClosure(shape: ClosureShape, captures: unknown[]): Function {
  const closure = { shape, captures };
  const callee: Function = (shape.isConstructible ? realm.constructible : realm.method)((self, args, newTarget) => {
    const { mayReturnSealed } = callbacks;
    const result = enter(callee, closure, self, copied(args), newTarget, false);
    callbacks.mayReturnSealed = mayReturnSealed;
    return mayReturnSealed ? result : unsealed(result);
  });
  Reflect.defineProperty(callee, 'name', { value: shape.name ?? unknown('string') });
  Reflect.defineProperty(callee, 'length', { value: shape.length });
  closures.set(callee, closure);
  return callee;
}

export function newBinding(target: unknown, self: unknown, args: unknown[]): Function {
  const binding = { target, self, args };
  const bound = realm.method((_, more) => Reflect.apply(binding.target as Function, binding.self, [...binding.args, ...copied(more)]));
  Reflect.defineProperty(bound, 'name', { value: unknown('string') });
  Reflect.defineProperty(bound, 'length', { value: unknown('natural') });
  bindings.set(bound, binding);
  return bound;
}

function wrapped(primitive: unknown): object {
  const wrapper = boxed(primitive);
  exotic.add(wrapper);
  return wrapper;
}

function instanceFor(newTarget: unknown): object {
  const prototype: unknown = unsealed((newTarget as Function).prototype);
  const instance = isObject(prototype) ? (Object.create(prototype) as object) : newObject();
  const maker = closures.get(newTarget)?.shape.function;
  return made(instance, maker && { instanceOf: maker });
}

export function enter(callee: unknown, { shape, captures }: Closure, self: unknown, args: unknown[], newTarget: unknown, isDirect: boolean): unknown {
  if (!shape.isRunnable || depth >= MAX_DEPTH) stop();
  const code = codeOf(shape.function);
  if (newTarget === undefined ? code.role !== 'function' : !shape.isConstructible) stop();
  if (newTarget !== undefined) self = code.role === 'derived' ? undefined : instanceFor(newTarget);
  else if (code.boxesThis) self = unsealed(self) === undefined || self === null ? realm.global : isObject(self) ? self : made(wrapped(self));
  addEdge(code);
  code.isReached = true;
  const parent = progress.top!;
  const frame: Activation = { code, parent, isDirect, self, callee, newTarget, at: -1, step: -1, changedAt: 0, registers: undefined, child: undefined };
  progress.top = parent.child = frame;
  callbacks.mayReturnSealed = false;
  depth++;
  let result: unknown;
  try {
    result = code.run(frame, captures, args);
  } finally {
    depth--;
    progress.top = parent;
    if (!progress.isStopped) parent.child = undefined;
  }
  return newTarget === undefined || isObject(unsealed(result)) ? result : (self ?? stop());
}
