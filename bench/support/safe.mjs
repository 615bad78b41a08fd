/** How the benchmarks of the SAFE analyser write a value that is not known. */
const UNKNOWNS = { '@StrTop': 'String(Math.random())', '@NumTop': 'Math.random()', '@BoolTop': '(Math.random() < 0.5)' };

export const withUnknowns = (text) => text.replace(/@(Str|Num|Bool)Top/g, (word) => UNKNOWNS[word]);
