// Symbols, which the abstract interpreter knows by name.
import type { Datum } from '../wire.js';

const byName = new Map<string, symbol>();
export const symbolNames = new Map<unknown, string>();

export function symbolFor(name: string): symbol {
  const wellKnown: unknown = Reflect.get(Symbol, name);
  const symbol = byName.get(name) ?? (typeof wellKnown === 'symbol' ? wellKnown : Symbol());
  byName.set(name, symbol);
  symbolNames.set(symbol, name);
  return symbol;
}

for (const name of Object.getOwnPropertyNames(Symbol)) if (typeof Reflect.get(Symbol, name) === 'symbol') symbolFor(name);

/** A `#private` name, or a key that a model keeps its state under. */
export const isInternal = (key: unknown): boolean => /^[#@]/.test(symbolNames.get(key) ?? '');

export const decodeKey = (key: Datum): PropertyKey => (typeof key === 'string' ? key : symbolFor((key as { symbol: string }).symbol));
