// A workspace of several packages, each large enough to be cached.

const filler = (count) => Array.from({ length: count }, (_, index) => `exports.f${index} = (list) => list.map((item) => ({ [item.key]: item.size + ${index} }));`).join('\n');

export const sink = (isSafe) => `exports.run = (text) => require('child_process').exec(${isSafe ? "'uptime'" : 'text'});\n`;

export function monorepo(count) {
  const packages = Array.from({ length: count }, (_, index) => [
    [`p${index}/package.json`, `{ "name": "p${index}" }`],
    [`p${index}/index.js`, `exports.start = (text) => require('./shell').run(text);\n${filler(80 + 20 * index)}\n`],
    [`p${index}/shell.js`, sink(index % 3 === 1)],
  ]);
  return Object.fromEntries(packages.flat());
}
