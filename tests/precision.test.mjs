// What a library's own way of loading needs of the interpreter. Each program ends in the one value that it must come to.
import assert from 'node:assert/strict';
import { test } from 'node:test';

import { analyse } from './soundness/cover.mjs';

/** Regular expressions are sampled only in a program that is worth a child process. */
const BALLAST = `function unused() { ${'Math.abs(1);'.repeat(2000)} }`;

function lastValue(source, settings, inspection) {
  const { points } = analyse({ 'a.js': `${source}\nresult;` }, { points: true, onlyCode: 'result', wholeProgram: true, ...inspection }, settings);
  const { kinds, number, string, objects } = points.at(-1).value;
  return [...kinds, ...(number === null ? [] : [number]), ...(string ? (string.oneOf ?? ['any string']) : []), ...objects.map(({ type }) => type)];
}

test('the methods of arrays are exact on a collection that inherits its length', () => {
  const source = `function Bag() {}
Bag.prototype = { length: 0, push: [].push };
const bag = new Bag();
bag.push('first');
const result = bag[0] + bag.length;`;
  assert.deepEqual(lastValue(source), ['first1']);
});

test('a recursion into known data keeps its levels apart, whichever way its branches go', () => {
  const source = `function merge(target, source) {
  for (const key in source) {
    if (Math.random() < 0.5) console.log(key);
    if (typeof source[key] === 'object') merge(target[key], source[key]);
    else target[key] = source[key];
  }
}
const settings = { outer: { inner: { name: 'old' } }, name: 'top' };
merge(settings, { outer: { inner: { name: 'new' } } });
const result = settings.name + settings.outer.inner.name;`;
  assert.deepEqual(lastValue(source), ['topnew']);
});

test('a global pattern that has been rewound is sampled match by match', () => {
  const source = `${BALLAST}
const word = /[a-z]+/g;
word.exec('');
let result = '';
for (let found; (found = word.exec('one, two')); ) result += found[0];`;
  assert.deepEqual([lastValue(source), lastValue(source, { sampling: false })], [['onetwo'], ['any string']]);
});

test('a replaced method of arrays does not end the sampling of patterns', () => {
  const source = `${BALLAST}\nArray.prototype.reverse = function () {};\nconst result = /(b+)/.exec('abbc')[1];`;
  assert.deepEqual(lastValue(source), ['bb']);
});

test('`arguments.callee` is the function itself', () => {
  assert.deepEqual(lastValue("function own() { return arguments.callee.tag; }\nown.tag = 'mine';\nconst result = own();"), ['mine']);
});

const EITHER = 'Math.random() < 0.5';

test('a function that leads to itself with another name is no recursion', () => {
  const source = `function measure(name) {
  if (name === 'padding') return 'inner';
  return ${EITHER} ? padded() : 'outer';
}
const padded = () => measure('padding', 0) + '!';
const result = measure('width', 0);`;
  assert.deepEqual(lastValue(source).toSorted(), ['inner!', 'outer']);
});

test('one of several positive numbers is truthy', () => {
  assert.deepEqual(lastValue(`const type = ${EITHER} ? 1 : 9;\nconst result = type ? 'node' : 'none';`), ['node']);
});

test('what was written under an unknown key is read back under it, until the object changes', () => {
  const start = "const [store, id] = [{ other: 'old' }, String(Math.random())];\nstore[id] = 'new';";
  assert.deepEqual(lastValue(`${start}\nconst result = store[id];`), ['new']);
  assert.ok(lastValue(`${start}\ndelete store[String(Math.random())];\nconst result = store[id];`).includes('undefined'));
  assert.ok(lastValue(`${start}\nstore[String(Math.random())] = 'newer';\nconst result = store[id];`).includes('newer'));
});

test('a write to a default object is certain to reach it', () => {
  const source = `let options = ${EITHER} ? { mode: 'given' } : undefined;
const given = options;
options = options || {};
options.mode = 'set';
const result = options.mode;`;
  assert.ok(!lastValue(source).includes('undefined'));
});

test('a test of a property tells which object has it', () => {
  const source = `const node = ${EITHER} ? { type: 'text', size: 'small' } : { type: 'list', size: 'large' };
const result = node.type === 'text' ? node.size : 'small';`;
  assert.deepEqual(lastValue(source), ['small']);
});

test('a string is at least as long as its known parts, in the domain `length`', () => {
  const source = "const tag = '<' + Math.random() + '/>';\nconst result = tag.length >= 3 && tag.charAt(tag.length - 1);";
  assert.deepEqual(lastValue(source), ['>']);
  assert.ok(lastValue(source, { strings: ['affixes'] }).includes('false'));
});

test('a key that may be missing keeps what is known of its start', () => {
  const source = `const table = { keep: 'kept' };\ntable[${EITHER} ? undefined : 'id:' + Math.random()] = 'other';\nconst result = table.keep;`;
  assert.deepEqual(lastValue(source), ['kept']);
});

test('a callback that changes the array is given its items, and is not taken for a getter of them', () => {
  const source = "const queue = ['a'];\nlet result = 'a';\nqueue.forEach((item) => { queue.push('b'); result = item; });";
  assert.deepEqual(lastValue(source).filter((it) => it !== 'undefined').toSorted(), ['a', 'b']);
});

test('a global that nothing defines is absent only in a closed world', () => {
  const source = 'const result = typeof globalThis.plugin;';
  assert.deepEqual(lastValue(source, {}, { closedWorld: true }), ['undefined']);
  assert.notDeepEqual(lastValue(source), ['undefined']);
});

test('refinement gives each name its own wrapper, even beside a property that is unknown', () => {
  const methods = [...'abcdefghijkl'].map((letter) => `${letter}${letter}: () => '${letter}'`);
  const source = `const source = { ${methods}, other: process.title }, target = {};
for (const name of Object.keys(source)) {
  const method = source[name];
  target[name] = () => method();
}
const result = target.cc();`;
  const alone = { unrolling: false, sampling: false, shortcuts: false };
  assert.deepEqual(lastValue(source, alone), ['c']);
  assert.notDeepEqual(lastValue(source, { ...alone, refinement: false }), ['c']);
});

test('a unary plus gives no BigInt, and an increment can', () => {
  assert.deepEqual(lastValue('const result = +process.anything;'), ['any']);
  assert.ok(lastValue('let result = 1n;\nresult++;').includes('bigint'));
});
