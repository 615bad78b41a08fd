// Seeded random programs. `input()` and `coin()` are the parts that the analysis cannot know.

/** mulberry32. */
export function random(seed) {
  return () => {
    seed = (seed + 0x6d2b79f5) | 0;
    let mixed = Math.imul(seed ^ (seed >>> 15), seed | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
}

const INPUTS = [0, 1, 2, -1, 1.5, NaN, '', '0', '1', 'a', 'b', ' x', 'é', true, false, null, undefined];

/** The globals that a generated program needs. */
export function inputs(seed) {
  const next = random(~seed);
  return { input: () => INPUTS[Math.floor(next() * INPUTS.length)], coin: () => next() < 0.5 };
}

const LITERALS = ['0', '1', '2', '-1', '0.5', '-0', 'NaN', "''", "'a'", "'b'", "'1'", "'a,b'", "'🎉'", 'true', 'false', 'null', 'undefined', '1n'];
const BINARY = ['+', '+', '-', '*', '%', '|', '>>>', '<', '>=', '==', '!=', '===', '!==', '&&', '||', '??'];
const VARIABLES = ['x', 'y', 'z', 'w'];
const NAMES = ['a', 'b', 'c', 'k0', 'k1'];

/** A list of statements, each of which catches its own errors so that the later ones run. */
export function generate(seed) {
  const next = random(seed);
  const pick = (options) => options[Math.floor(next() * options.length)];
  const some = (most, make) => Array.from({ length: Math.floor(next() * (most + 1)) }, make);
  const variable = () => pick(VARIABLES);
  const holder = () => pick(['o', 'o', 'p', 'list', 'x', 'y']);
  let loops = 0;

  const key = () => pick(["(coin() ? 'a' : 'b')", "'k' + input()", "'k' + +coin()", '+coin()', '0', '1', 'tag']);
  const member = () => (next() < 0.6 ? `${holder()}.${pick(NAMES)}` : `${pick(['o', 'p'])}[${key()}]`);
  const place = () => pick([variable, variable, member, () => `list[${pick(['0', '1', '3', '+coin()'])}]`])();
  const body = (depth, kind) => `{ if (fuel-- < 0) return 0; ${block(depth - 1, { kind, inFunction: true })} return ${expression(depth - 1, { kind })}; }`;
  const callback = (depth) => `(x, i) => ${body(depth)}`;

  function expression(depth, context = {}) {
    const e = () => expression(depth - 1, context);
    if (depth <= 0) return pick([() => pick(LITERALS), variable, variable, () => 'input()', member, () => pick(['o', 'p', 'list'])])();
    return pick([
      () => `(${e()} ${pick(BINARY)} ${e()})`,
      () => `(${e()} ${pick(BINARY)} ${e()})`,
      () => `(${pick(['!', '- ', '+ ', '~', 'typeof '])}${e()})`,
      () => `(${test(depth, context)} ? ${e()} : ${e()})`,
      () => `(${place()} ${pick(['=', '=', '+=', '||=', '??='])} ${e()})`,
      () => `(${place()}${pick(['++', '--'])})`,
      () => `\`${pick(['', 'a'])}\${${e()}}\``,
      () => `${pick(['String', 'Number', 'Boolean', 'Array.isArray'])}(${e()})`,
      () => `({ ${some(3, () => property(depth, context)).join(', ')} })`,
      () => `[${some(3, () => pick([e, e, () => '...list'])()).join(', ')}]`,
      () => `${pick(['f', 'g', 'h'])}(${some(2, e).join(', ')})`,
      () => `${pick(['f', 'g'])}.${pick([`call(o, ${e()})`, `apply(p, list)`, `bind(o, ${e()})()`])}`,
      () => `new ${pick(['A', 'B'])}(${e()})${pick(['', '', '.m(x)', '.c'])}`,
      () => `(${callback(depth)})`,
      () => `${holder()}?.${pick(NAMES)}${pick(['', '?.(y)'])}`,
      () => `o[${pick(['input()', key()])}]`,
      () => `list.${pick([`push(${e()})`, 'pop()', 'shift()', `unshift(${e()})`, 'length', 'slice(1)', `concat(${e()})`, "join('-')", `includes(${e()})`, 'reverse()', 'at(-1)', 'splice(0, 1)'])}`,
      () => `list.${pick(['map', 'filter', 'some', 'every', 'find', 'forEach'])}(${callback(depth)})`,
      () => `String(${e()}).${pick(['length', 'toUpperCase()', 'slice(1)', "split(',')", "indexOf('a')", 'trim()', "replace('a', 'b')", "startsWith('a')"])}`,
      () => `Object.${pick(['keys(o)', 'values(p)', 'entries(o)', 'assign(o, p)', "hasOwn(o, 'a')", 'create(p)'])}`,
      () => `map.${pick([`set(${e()}, ${e()}).size`, `get(${e()})`, `has(${e()})`, `delete(${e()})`])}`,
      () => `(delete ${member()})`,
      () => pick(['steps.next(x).value', 'steps.next().done', '[...walk(y)]']),
      () => ({ async: `(await ${e()})`, generator: `(yield ${e()})` })[context.kind] ?? e(),
    ])();
  }

  function property(depth, context) {
    return pick([
      () => `${pick(NAMES)}: ${expression(depth - 1, context)}`,
      () => `${pick(NAMES)}: ${expression(depth - 1, context)}`,
      () => `[${pick(["coin() ? 'a' : 'b'", 'tag'])}]: ${expression(depth - 1, context)}`,
      () => `get c() ${body(depth)}`,
      () => `set c(x) ${body(depth)}`,
      () => `${pick(['valueOf', 'toString'])}() ${body(depth)}`,
      () => `...${pick(['o', 'p'])}`,
    ])();
  }

  function test(depth, context) {
    const subject = pick([variable, member])();
    return pick([
      () => 'coin()',
      () => subject,
      () => `typeof ${subject} === '${pick(['string', 'number', 'object', 'function', 'undefined'])}'`,
      () => `${subject} ${pick(['===', '!==', '==', '!='])} ${pick(LITERALS)}`,
      () => `'${pick(NAMES)}' in o`,
      () => `${subject} instanceof ${pick(['A', 'B', 'Array'])}`,
      () => `/^[ab]+$/.test(${subject})`,
      () => expression(depth - 1, context),
    ])();
  }

  function statement(depth, context) {
    const e = () => expression(Math.max(depth, 1), context);
    const inner = (more) => `{ ${block(depth - 1, { ...context, ...more })} }`;
    const counter = `n${loops++}`;
    const simple = [() => `${place()} = ${e()};`, () => `${place()} = ${e()};`, () => `void ${e()};`];
    if (depth <= 0) return pick(simple)();
    return pick([
      ...simple,
      () => `if (${test(depth, context)}) ${inner()} else ${inner()}`,
      () => `if (${test(depth, context)}) ${pick(['throw x;', context.inLoop ? pick(['break;', 'continue;']) : ';', context.inFunction ? 'return y;' : ';'])}`,
      () => `for (let ${counter} = 0; ${counter} < ${pick(['2', '3', '20', '+coin() + 1'])} && fuel-- > 0; ${counter}++) ${inner({ inLoop: true })}`,
      () => `while (fuel-- > 0 && coin()) ${inner({ inLoop: true })}`,
      () => `for (${variable()} of ${pick(['list.slice()', 'walk(x)', 'map.values()', "'ab'"])}) { if (fuel-- < 0) break; ${inner({ inLoop: true })} }`,
      () => `for (const key in ${pick(['o', 'p'])}) { z = o[key]; ${inner({ inLoop: true })} }`,
      () => `try ${inner()} ${pick([`catch (x) ${inner()}`, `finally ${inner()}`, `catch { } finally ${inner()}`])}`,
      () => `${counter}: { try { if (coin()) break ${counter}; ${inner()} } finally ${inner()} }`,
      () => `switch (${e()}) { case ${pick(LITERALS)}: ${inner({ inLoop: false })} case ${variable()}: break; default: ${inner({ inLoop: false })} }`,
      () => `({ a: ${variable()} = ${e()}, ...${variable()} } = ${pick(['o', 'p'])});`,
      () => `[${variable()}, , ${variable()} = 1] = ${pick(['list', '[y, x, z]'])};`,
      () => `later(${e()}).${pick(['then', 'catch', 'finally'])}(${callback(depth)}).catch(() => {});`,
      () => `${pick(['o', 'p'])} = ${pick([`{ ${some(3, () => property(depth, context)).join(', ')} }`, 'new A(x)', 'new B(y)'])};`,
    ])();
  }

  const block = (depth, context) => some(2, () => statement(depth, context)).join(' ');

  const preamble = [
    `let fuel = 60, x = 1, y = 'a', z = input(), w; const tag = Symbol(), map = new Map(), list = [${some(3, () => pick(LITERALS)).join(', ')}];`,
    `let o = { a: 1, b: 'b' }, p = { b: 2, k0: 'k' };`,
    `function f(x, y) ${body(2)}`,
    `const g = function (x) { 'use strict'; w = this; ${body(2)} };`,
    `const h = ((w) => (x = 2, ...y) => ${body(2)})(0);`,
    `class A { #own = 1; constructor(x) { this.a = x; } get c() { return this.#own; } set c(x) { this.#own = x; } m(x) ${body(2)} }`,
    `class B extends A { b = y; m(y) { z = super.m(y); ${body(2)} } }`,
    `function* walk(y) ${body(2, 'generator')}`,
    `async function later(y) ${body(2, 'async')}`,
    `const steps = walk(0);`,
  ];
  return [...preamble, ...Array.from({ length: 3 + Math.floor(next() * 6) }, () => `try { ${statement(2, {})} } catch {}`), 'void [x, y, z, w, o.a, o.b, p.a, p.b, list[0], list.length];'].join('\n');
}
