// The little of ESTree and of the linters' `sourceCode` that the rewrites need.

/** Which fields a node has depends on its type. */
export interface Node {
  type: string;
  range: [number, number];
  parent?: Node;
  name?: unknown;
  value?: unknown;
  operator?: string;
  computed?: boolean;
  selfClosing?: boolean;
  left?: Node;
  right?: Node;
  object?: Node;
  property?: Node;
  callee?: Node;
  key?: Node;
  init?: Node | null;
  imported?: Node;
  source?: Node;
  typeArguments?: Node;
  arguments?: Node[];
  properties?: Node[];
  specifiers?: Node[];
  attributes?: Node[];
  expressions?: Node[];
  quasis?: { value: { cooked: string } }[];
}

export interface Variable {
  defs: { node: Node; name: Node }[];
  references: { identifier: Node; init?: boolean }[];
}

interface Scope {
  set: Map<string, Variable>;
  upper: Scope | null;
}

export interface SourceCode {
  text: string;
  ast: Node;
  visitorKeys: Record<string, readonly string[] | undefined>;
  getIndexFromLoc(position: { line: number; column: number }): number;
  getScope(node: Node): Scope;
}

export interface Edit {
  range: [number, number];
  text: string;
}

export interface Rewrite {
  text: string;
  edits: Edit[];
}

/** `sink` is the name in the finding's message, such as `pg.Client.query`. */
export type Rewriter = (node: Node, sink: string, code: SourceCode) => Rewrite | undefined;

/** A part of a string that is built up: fixed text, or the expression of a value. */
export type Piece = string | Node;

export const textOf = (node: Node, code: SourceCode): string => code.text.slice(...node.range);

export const replace = ({ range }: Node, text: string): Edit => ({ range, text });

export const isFunction = ({ type }: Node): boolean => type === 'ArrowFunctionExpression' || type === 'FunctionExpression';

/** The `name` of `a.name`. */
export const memberOf = (node: Node | undefined): Node | undefined => (node?.type === 'MemberExpression' && !node.computed ? node.property : undefined);

/** The innermost node that holds the range. */
export function nodeAround([start, end]: [number, number], code: SourceCode, node = code.ast): Node {
  const children = (code.visitorKeys[node.type] ?? []).flatMap((key) => (node as unknown as Record<string, Node | Node[] | null>)[key]);
  const inner = children.find((child) => child && child.range[0] <= start && end <= child.range[1]);
  return inner ? nodeAround([start, end], code, inner) : node;
}

export function variableAt(node: Node, name: unknown, code: SourceCode): Variable | undefined {
  let scope: Scope | null = code.getScope(node);
  while (scope && !scope.set.has(String(name))) scope = scope.upper;
  return scope?.set.get(String(name));
}

/** A sum counts only once its left side is a string, since `1 + 2 + 'a'` adds first. */
function split(node: Node): Piece[] {
  if (node.type === 'Literal' && typeof node.value === 'string') return [node.value];
  if (node.type === 'TemplateLiteral') return node.quasis!.flatMap(({ value }, place) => [value.cooked, ...node.expressions!.slice(place, place + 1)]);
  if (node.type !== 'BinaryExpression' || node.operator !== '+') return [node];
  const pieces = [...split(node.left!), ...split(node.right!)];
  return pieces.some((piece) => typeof piece === 'string') ? pieces : [node];
}

/** Stands for a value in a pattern. */
export const HOLE = '\0';

/** A string that is built up, with a `HOLE` for each value. */
export function patternOf(node: Node): { pattern: string; values: Node[] } | undefined {
  const pieces = split(node);
  const values = pieces.filter((piece) => typeof piece !== 'string');
  const pattern = pieces.map((piece) => (typeof piece === 'string' ? piece : HOLE)).join('');
  const isPlain = pattern.split(HOLE).length === values.length + 1 && values.every(({ type }) => type !== 'SequenceExpression' && type !== 'SpreadElement');
  return isPlain && values.length > 0 ? { pattern, values } : undefined;
}

export const inTemplate = (text: string): string => text.replace(/[\\`]|\$(?=\{)/g, '\\$&');

/** The code for the string that `pattern` describes. It takes the values that it needs from `values`. */
export function stringOf(pattern: string, values: Node[], code: SourceCode): string {
  if (pattern === HOLE) return `String(${textOf(values.shift()!, code)})`;
  if (!/['\\\n\r]/.test(pattern) && !pattern.includes(HOLE)) return `'${pattern}'`;
  return `\`${inTemplate(pattern).replaceAll(HOLE, () => `\${${textOf(values.shift()!, code)}}`)}\``;
}
