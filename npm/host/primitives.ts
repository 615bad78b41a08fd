import type { Datum } from './wire.js';

/** Longer text would be kept for the life of the process. */
const MAX_TEXT_LENGTH = 8192;

/** For anything but a symbol or an object. */
export function encodePrimitive(value: unknown): Datum {
  if (value === undefined) return { undefined: 0 };
  if (typeof value === 'string') return value.length <= MAX_TEXT_LENGTH && value.isWellFormed() ? value : { unknown: 'string' };
  if (typeof value === 'number' && !Number.isFinite(value)) return { number: String(value) as 'NaN' };
  if (Object.is(value, -0)) return { number: '-0' };
  return value === null || typeof value === 'boolean' || typeof value === 'number' ? value : { unknown: 'anything' };
}

export function decodePrimitive(datum: Datum): unknown {
  if (typeof datum !== 'object' || datum === null) return datum;
  return 'number' in datum ? Number(datum.number) : undefined;
}
