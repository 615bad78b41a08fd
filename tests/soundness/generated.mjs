// Checks generated programs, and shrinks those that fail.
import { check } from './cover.mjs';
import { generate, inputs } from './generate.mjs';
import { record } from './record.mjs';
import { shrink } from './shrink.mjs';

const BATCH = 200;

// The programs reject promises on purpose. Those of their realms are not instances of this one's `Promise`.
const emit = process.emit;
process.emit = function (event, ...args) {
  return (event === 'unhandledRejection' && !(args[1] instanceof Promise)) || emit.call(this, event, ...args);
};

export const run = async (source, seed) => ({ source, run: await record(source, { globals: inputs(seed), timeout: 300, maxCalls: 600 }) });

/** Yields the seed and the result of each program. */
export async function* checkGenerated(first, count) {
  for (let start = first; start < first + count; start += BATCH) {
    const seeds = Array.from({ length: Math.min(BATCH, first + count - start) }, (_, index) => start + index);
    const programs = [];
    for (const seed of seeds) programs.push(await run(generate(seed), seed));
    yield* check(programs).map((result, index) => ({ seed: seeds[index], ...result }));
  }
}

export async function shrunk(seed) {
  const faultsOf = async (source) => check([await run(source, seed)])[0].faults;
  const source = await shrink(generate(seed), async (candidate) => (await faultsOf(candidate)).length > 0);
  return `// seed ${seed}\n${source}\n// ${(await faultsOf(source))[0]}`;
}
