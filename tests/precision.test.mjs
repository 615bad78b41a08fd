// What a library's own way of loading needs of the interpreter. Each program ends in the one value that it must come to.
import assert from 'node:assert/strict';
import { test } from 'node:test';

import { analyse } from './soundness/cover.mjs';

/** Regular expressions are sampled only in a program that is worth a child process. */
const BALLAST = `function unused() { ${'Math.abs(1);'.repeat(2000)} }`;

function lastValue(source, settings) {
  const { points } = analyse({ 'a.js': `${source}\nresult;` }, { points: true, onlyCode: 'result', wholeProgram: true }, settings);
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
