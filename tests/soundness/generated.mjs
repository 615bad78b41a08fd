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

/** Long enough for a shortcut to be taken, which then runs on into the program. */
const LONG_LOOP = 'for (let spin = 0; spin < 3000; spin++);\n';

const programFor = (seed, { inShortcut }) => (inShortcut ? LONG_LOOP : '') + generate(seed);

/** Yields the seed and the result of each program. */
export async function* checkGenerated(first, count, options = {}) {
  for (let start = first; start < first + count; start += BATCH) {
    const seeds = Array.from({ length: Math.min(BATCH, first + count - start) }, (_, index) => start + index);
    const programs = [];
    for (const seed of seeds) programs.push(await run(programFor(seed, options), seed));
    yield* check(programs, options.settings).map((result, index) => ({ seed: seeds[index], ...result }));
  }
}

export async function shrunk(seed, options = {}) {
  const faultsOf = async (source) => check([await run(source, seed)], options.settings)[0].faults;
  const source = await shrink(programFor(seed, options), async (candidate) => (await faultsOf(candidate)).length > 0);
  return `// seed ${seed}\n${source}\n// ${(await faultsOf(source))[0]}`;
}
