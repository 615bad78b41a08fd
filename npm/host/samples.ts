// Runs a built-in function on sampled inputs. The inputs are plain data, so no code of the scanned program runs.
import vm from 'node:vm';

import { decodePrimitive, encodePrimitive } from './primitives.js';
import type { Batch, Sample, SampleOutcome } from './wire.js';

type Holder = Record<string, unknown>;
type Callable = (...args: unknown[]) => unknown;

const MAX_DEPTH = 4;
const MAX_ITEMS = 512;

/** Both flavours of `path` are run, because the program need not run on the platform that it is scanned on. */
const MODULES: Record<string, () => unknown[]> = {
  path: () => [require('node:path').posix, require('node:path').win32],
  url: () => [require('node:url')],
  querystring: () => [require('node:querystring')],
  util: () => [require('node:util')],
  Buffer: () => [require('node:buffer').Buffer],
};

/** A lint config can have changed the built-ins of this process's own realm. */
let pristine: typeof globalThis | undefined;
const realm = (): typeof globalThis => (pristine ??= vm.runInNewContext('this', Object.create(null)) as typeof globalThis);

const withFields = <T extends object>(object: T, fields: [string, Sample][]): T =>
  fields.reduce((all, [key, held]) => Object.defineProperty(all, key, { value: decode(held), writable: true, enumerable: true, configurable: true }), object);

function decode(sample: Sample): unknown {
  if (typeof sample !== 'object' || sample === null) return sample;
  if ('array' in sample) return withFields(realm().Array.from(sample.array[0], decode), sample.array[1]);
  if ('fields' in sample) return withFields(new (realm().Object)(), sample.fields);
  if ('regExp' in sample) return new (realm().RegExp)(...sample.regExp);
  return 'input' in sample ? undefined : decodePrimitive(sample);
}

function encode(value: unknown, depth: number): Sample {
  if (typeof value !== 'object' || value === null) return encodePrimitive(value);
  const entries = Object.entries(value);
  if (depth === MAX_DEPTH || entries.length > MAX_ITEMS || !entries.every(([key]) => key.isWellFormed())) return { unknown: 'anything' };
  const fields = entries.map(([key, held]): [string, Sample] => [key, encode(held, depth + 1)]);
  if (!Array.isArray(value)) return Object.getPrototypeOf(value) === realm().Object.prototype ? { fields } : { unknown: 'anything' };
  const isDense = value.length <= fields.length && fields.slice(0, value.length).every(([key], index) => key === String(index));
  return isDense ? { array: [fields.slice(0, value.length).map(([, item]) => item), fields.slice(value.length)] } : { unknown: 'anything' };
}

function call(callee: Callable, holder: unknown, samples: Sample[]): SampleOutcome {
  try {
    const inputs = samples.map(decode);
    const isObject = (input: unknown): boolean => typeof input === 'object' && input !== null;
    const before = inputs.map((input) => isObject(input) && JSON.stringify(encode(input, 0)));
    const given = Reflect.apply(callee, holder ?? inputs[0], inputs.slice(1));
    const result = callee.name === 'matchAll' ? [...(given as Iterable<unknown>)] : given;
    const after = inputs.flatMap((input, index): [number, Sample][] => (isObject(input) ? [[index, encode(input, 0)]] : []));
    const input = isObject(result) ? inputs.indexOf(result) : -1;
    return { returned: [input < 0 ? encode(result, 0) : { input }, after.filter(([index, now]) => JSON.stringify(now) !== before[index])] };
  } catch {
    return 'threw';
  }
}

/** Takes a `Batch` and gives its outcomes, of which there are none if this Node lacks the function. */
export function runSamples(json: string): string {
  const { path, calls } = JSON.parse(json) as Batch;
  const [first = '', ...rest] = path.split('.');
  const [roots, steps] = Object.hasOwn(MODULES, first) ? [MODULES[first]!(), rest] : [[realm()], [first, ...rest]];
  const outcomes = roots.flatMap((root) => {
    const holder = steps.slice(0, -1).reduce((object, step) => (object as Holder | undefined)?.[step], root);
    const callee = (holder as Holder | undefined)?.[steps.at(-1)!];
    return typeof callee === 'function' ? calls.map((inputs) => call(callee as Callable, steps.includes('prototype') ? undefined : holder, inputs)) : [];
  });
  return JSON.stringify(outcomes);
}
