// Rewrites the tests of a library's suite for a benchmark.
import { createHash } from 'node:crypto';
import { createRequire } from 'node:module';

const { parse } = createRequire(new URL('../../tests/', import.meta.url))('acorn');

const UNKNOWN = { number: '(+benchmarkInput)', string: '(benchmarkInput + "")', boolean: '(!benchmarkInput)' };

/** Each node with its parent, in source order. */
function* nodesOf(node, parent) {
  yield [node, parent];
  for (const child of Object.values(node).flat()) if (typeof child?.type === 'string') yield* nodesOf(child, node);
}

const nodesIn = (source) => [...nodesOf(parse(source, { ecmaVersion: 'latest' }))];
const isCallOn = (node, name) => node.type === 'CallExpression' && node.callee.object?.name === name;

/** Evaluates `mark` after each assertion. */
export function markAssertions(source, mark) {
  const isAssertion = (node) => isCallOn(node, 'assert') && !['expect', 'async'].includes(node.callee.property.name);
  const ends = nodesIn(source).filter(([node, parent]) => isAssertion(node) && parent.type === 'ExpressionStatement').map(([node]) => node.end);
  return ends.toSorted((a, b) => b - a).reduce((text, end) => `${text.slice(0, end)}, ${mark}${text.slice(end)}`, source);
}

/** Replaces one literal, other than a name or a count of the test framework's, by an unknown value of its type. */
export function abstractOneLiteral(source, seed) {
  const isOperand = ([node, parent]) =>
    node.type === 'Literal' && typeof node.value in UNKNOWN && parent.key !== node && parent.directive === undefined &&
    !isCallOn(parent, 'QUnit') && parent.callee?.property?.name !== 'expect';
  const literals = nodesIn(source).filter(isOperand);
  if (literals.length === 0) return source;
  const [{ start, end, value }] = literals[createHash('sha256').update(seed).digest().readUInt32BE() % literals.length];
  return `${source.slice(0, start)}${UNKNOWN[typeof value]}${source.slice(end)}`;
}
