// Rewrites a script so that running it reports the value of each expression and the target of each call.
import { parse } from 'acorn';

const isFunction = ({ type }) => type.includes('Function');
const isExpression = ({ type }) =>
  (type.endsWith('Expression') || ['Literal', 'Identifier', 'TemplateLiteral'].includes(type)) && type !== 'ParenthesizedExpression';

/** Whether the child under `key` is evaluated for its value, so that it can be wrapped in a call. */
function isValue(parent, key, child, inChain) {
  switch (`${parent.type}.${key}`) {
    case 'MemberExpression.property':
    case 'Property.key':
    case 'MethodDefinition.key':
    case 'PropertyDefinition.key':
      return parent.computed;
    case 'Property.value':
      return parent.kind === 'init' && !parent.method && !parent.shorthand;
    case 'MemberExpression.object':
      return !inChain || !/Member|Call/.test(child.type);
    case 'CallExpression.callee':
    case 'TaggedTemplateExpression.tag':
      return child.type !== 'MemberExpression' && child.type !== 'Identifier' && !inChain;
    case 'UnaryExpression.argument':
      return parent.operator !== 'delete' && !(parent.operator === 'typeof' && child.type === 'Identifier');
    case 'ExpressionStatement.expression':
      return parent.directive === undefined;
    case 'ChainExpression.expression':
    case 'TaggedTemplateExpression.quasi':
    case 'MethodDefinition.value':
      return false;
    default:
      return !['id', 'label', 'meta', 'property'].includes(key);
  }
}

const TARGETS = new Set([
  'AssignmentExpression.left', 'UpdateExpression.argument', 'ForInStatement.left', 'ForOfStatement.left',
  'CatchClause.param', 'AssignmentPattern.left', 'RestElement.argument', 'ArrayPattern.elements', 'VariableDeclarator.id',
]);

/**
 * Returns the new text and the range of each number in it. The text calls `$value(n, v)`, `$made(n, v)` for
 * a literal, `$site(n)` as a call's last argument and `$enter(n)`. A function's text ends in a comment with its number.
 */
export function instrument(source) {
  const ranges = [];
  const edits = [];
  const number = ({ loc: { start, end } }) =>
    ranges.push({ line: start.line, column: start.column + 1, endLine: end.line, endColumn: end.column + 1 }) - 1;
  const sources = [];
  const insert = (at, text) => edits.push({ at, text, order: edits.length });

  function visit(node, { wrap, inChain, inPattern }) {
    const isLiteral = ['ObjectExpression', 'ArrayExpression'].includes(node.type);
    const id = wrap || isFunction(node) || /^(Class|Call|New)/.test(node.type) ? number(node) : undefined;
    if (isFunction(node) || /^Class[DE]/.test(node.type)) sources[id] = source.slice(node.start, node.end);
    // The parentheses keep `new` from taking the wrapper for its constructor.
    if (wrap) insert(node.start, `(${isLiteral ? '$made' : '$value'}(${id},(`);
    const entry = isFunction(node) && !node.generator ? `$enter(${id})` : 'void 0';
    if (isFunction(node) && node.expression) insert(node.body.start, `(${entry},`);
    else if (isFunction(node)) insert(node.body.body.findLast((it) => it.directive !== undefined)?.end ?? node.body.start + 1, `;${entry};`);
    for (const [key, value] of Object.entries(node)) {
      for (const child of [value].flat().filter((it) => typeof it?.type === 'string')) {
        const isTarget = TARGETS.has(`${node.type}.${key}`) || key === 'params' || node.type === 'ObjectPattern' || (inPattern && node.type === 'Property' && key === 'value');
        if (node.type === 'Property' && node.shorthand && key === 'key') continue;
        visit(child, {
          wrap: isExpression(child) && !isTarget && isValue(node, key, child, inChain),
          inChain: node.type === 'ChainExpression' || (inChain && ['object', 'callee'].includes(key)),
          inPattern: isTarget,
        });
      }
    }
    if (isFunction(node) && node.expression) insert(node.body.end, `/*#${id}*/)`);
    else if (isFunction(node) || /^Class[DE]/.test(node.type)) insert(node.end - 1, `/*#${id}*/`);
    if (/^(Call|New)/.test(node.type) && source[node.end - 1] === ')' && node.callee.end < node.end - 1 && node.callee.name !== 'eval') {
      const last = node.arguments.at(-1);
      const hasComma = last === undefined || /^[\s)]*,/.test(source.slice(last.end, node.end));
      if (last !== undefined || /\(\s*\)$/.test(source.slice(node.callee.end, node.end))) insert(node.end - 1, `${hasComma ? '' : ','}...$site(${id})`);
    }
    if (node.type === 'ExpressionStatement' && source[node.end - 1] !== ';') insert(node.end, ';');
    if (/^(Variable|Return|Throw|PropertyDef)/.test(node.type) && node.type !== 'VariableDeclarator' && !inPattern && source[node.end - 1] !== ';' && /^[ \t]*(\/\/.*)?[\r\n]/.test(source.slice(node.end, node.end + 200))) insert(node.end, ';');
    if (wrap) insert(node.end, ')))');
  }

  visit(parse(source, { ecmaVersion: 'latest', locations: true, allowReturnOutsideFunction: true, allowHashBang: false }), {});
  edits.sort((a, b) => a.at - b.at || a.order - b.order);
  const text = edits.map(({ at, text }, index) => source.slice(edits[index - 1]?.at ?? 0, at) + text).join('');
  return { text: text + source.slice(edits.at(-1)?.at ?? 0), ranges, sources };
}
