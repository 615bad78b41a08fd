// Usage: [STRINGS=PRESET] [CONTOUR=NAME] [IN_SHORTCUT=1] generated.mjs COUNT [FIRST_SEED] [HOW_MANY_TO_SHRINK]
// Runs generated programs in Node and checks that the analysis covers every recorded value and call.
import { checkGenerated, shrunk } from '../tests/soundness/generated.mjs';

const [count = 1000, first = 0, toShrink = 3] = process.argv.slice(2).map(Number);
const options = { settings: { strings: process.env.STRINGS, contour: process.env.CONTOUR }, inShortcut: Boolean(process.env.IN_SHORTCUT) };
const failed = [];
const total = { checked: 0, steppedDown: 0 };
for await (const { seed, faults, incomplete, checked } of checkGenerated(first, count, options)) {
  if (faults.length > 0) failed.push({ seed, incomplete });
  total.checked += checked;
  total.steppedDown += Number(incomplete.length > 0);
}
const atFullPrecision = failed.filter(({ incomplete }) => incomplete.length === 0);
console.log(`${count} programs, ${total.checked} points and call edges checked, ${total.steppedDown} programs stepped down`);
console.log(`${failed.length} have an uncovered value, ${atFullPrecision.length} of them at full precision: ${failed.slice(0, 20).map(({ seed }) => seed)}`);
for (const { seed } of (atFullPrecision.length > 0 ? atFullPrecision : failed).slice(0, toShrink)) console.log(`\n${await shrunk(seed, options)}`);
process.exitCode = failed.length === 0 ? 0 : 1;
