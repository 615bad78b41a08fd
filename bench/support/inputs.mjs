// Abstract inputs for built-ins: code that the analysis takes for a set of values, and a way to draw members of that set.

const CHARACTERS = [...'ab/.,:%=&? \n-+e019xXZ"{}[]\\ßİé😀'];
const WORDS = ['', 'a', 'abc', 'a/b.c', '../x', '10', '-1.5', '0x1f', 'true', '{"a":[1]}', 'utf8', ' A b ', '%41', 'length', 'é', 'NFD', 'a,b'];
const NUMBERS = [0, 1, 2, 3, 16, 97, -1, -2, 0.5, 2.5, 1e21, NaN, Infinity, -Infinity];

/** `wanted` is a type, and is kept to most of the time. */
export function abstractInput(random, wanted, depth = 0) {
  const pick = (choices) => choices[Math.floor(random() * choices.length)];
  const literal = (value) => (typeof value === 'string' ? JSON.stringify(value) : String(value));
  const constant = (code) => ({ code, draw: () => code });
  const either = (a, b) => ({ code: `(Math.random() < 0.5 ? ${a.code} : ${b.code})`, draw: () => pick([a, b]).draw() });
  const text = () => (random() < 0.3 ? pick(WORDS) : Array.from({ length: Math.floor(random() * 7) }, () => pick(CHARACTERS)).join(''));
  const inner = () => abstractInput(random, pick(['string', 'number', 'other']), depth + 1);
  const composed = (parts, write) => ({ code: write(parts.map(({ code }) => code)), draw: () => write(parts.map(({ draw }) => draw())) });
  const prefix = pick(WORDS);
  const makers = {
    string: [
      () => constant(literal(pick(WORDS))),
      () => either(constant(literal(pick(WORDS))), constant(literal(pick(WORDS)))),
      () => ({ code: 'process.title', draw: () => literal(text()) }),
      () => ({ code: `${literal(prefix)} + process.title`, draw: () => literal(prefix + text()) }),
    ],
    number: [
      () => constant(literal(pick(NUMBERS))),
      () => either(constant(literal(pick(NUMBERS))), constant(literal(pick(NUMBERS)))),
      () => ({ code: 'process.title.length', draw: () => literal(Math.floor(random() * 40)) }),
      () => ({ code: 'process.pid', draw: () => literal(random() < 0.4 ? pick(NUMBERS) : Math.round((random() - 0.5) * 4000) / 16) }),
    ],
    boolean: [() => constant('true'), () => either(constant('true'), constant('false'))],
    other: [() => constant('undefined'), () => constant('null'), () => either(constant('undefined'), constant('true'))],
    array: [
      () => composed(Array.from({ length: Math.floor(random() * 4) }, inner), (items) => `[${items}]`),
      () => ({ code: 'process.title.split(process.arch)', draw: () => `[${Array.from({ length: Math.floor(random() * 4) }, () => literal(text()))}]` }),
    ],
    object: [() => composed([inner(), inner()], ([a, b]) => `({ a: ${a}, name: ${b} })`), () => either(constant('({})'), composed([inner()], ([a]) => `({ length: 1, 0: ${a} })`))],
    date: [() => composed([abstractInput(random, 'number', 1)], ([time]) => `new Date(${time})`)],
    map: [() => composed([inner(), inner()], ([key, value]) => `new Map([[${key}, ${value}]])`)],
    set: [() => composed([inner(), inner()], (members) => `new Set([${members}])`)],
    regexp: [() => constant(pick(['/a/', '/\\d+/g', '/^(a)|(b)/i', '/[./]/']))],
  };
  const type = wanted !== undefined && (depth > 0 || random() < 0.9) ? wanted : pick(['string', 'string', 'string', 'number', 'number', 'number', 'boolean', 'other', 'array', 'object', 'regexp']);
  return pick(makers[type])();
}
