// Binds the values that were written into an SQL statement.
import { HOLE, type Node, type Rewrite, type Rewriter, type SourceCode, inTemplate, isFunction, memberOf, patternOf, replace, stringOf, textOf } from './syntax.js';

const TEXT = 'Pass the values as bound parameters.';

/** The sinks that take a list of values after the statement, with the placeholder for the value at a place. */
const LIST_TAKERS: [RegExp, (place: number) => string][] = [
  [/^pg\.Client\.query$/, (place) => `$${place + 1}`],
  [/^(mysql\.Connection\.(query|execute)|sqlite3\.Database\.(run|get|all|each)|knex\.(Builder\.)?(raw|\w+Raw))$/, () => '?'],
];

/** A string, or a value by itself. */
const TOKEN = new RegExp(`'(?:[^']|'')*'|${HOLE}`, 'g');
/** What can only be followed by a value, never by a name or a list. */
const BEFORE_VALUE = /(?:[=<>]|\b(?:i?like|limit|offset))\s*$|\bvalues\s*\((?:[^()]*,)?\s*$/i;

interface Bound {
  /** The statement, with a `HOLE` for each parameter. */
  statement: string;
  parameters: string[];
}

function bind(node: Node, code: SourceCode): Bound | undefined {
  const built = patternOf(node);
  // Placeholders that are there already, comments, escapes and further statements all change what a hole means.
  if (!built || /[?\\]|\$\d|--|\/\*|#|;\s*\S/.test(built.pattern)) return undefined;
  const { pattern, values } = built;
  const isInName = (pattern.replace(/'[^']*'/g, '').match(/"[^"]*"|`[^`]*`/g) ?? []).some((name) => name.includes(HOLE));
  if (isInName || pattern.split("'").length % 2 === 0) return undefined;
  const parameters: string[] = [];
  let areValues = true;
  const statement = pattern.replace(TOKEN, (token, start: number) => {
    if (!token.includes(HOLE)) return token;
    const before = pattern.slice(0, start);
    areValues &&= BEFORE_VALUE.test(before) && /^(?:[\s,);]|$)/.test(pattern.slice(start + token.length));
    // Some drivers expand an object or a list, so each value is converted.
    if (token === HOLE && /\b(?:limit|offset)\s*$/i.test(before)) parameters.push(`Number(${textOf(values.shift()!, code)})`);
    else parameters.push(stringOf(token === HOLE ? token : token.slice(1, -1).replaceAll("''", "'"), values, code));
    return HOLE;
  });
  return areValues ? { statement, parameters } : undefined;
}

function fill(statement: string, placeholder: (place: number) => string): string {
  let place = 0;
  return statement.replaceAll(HOLE, () => placeholder(place++));
}

/** `prepare(sql).get()` takes the values in its second call. */
function onStatement(prepare: Node, { statement, parameters }: Bound, code: SourceCode): Rewrite | undefined {
  const [method, call] = [prepare.parent, prepare.parent?.parent];
  if (!/^(run|get|all|iterate)$/.test(String(memberOf(method)?.name)) || call?.callee !== method || call?.arguments?.length !== 0) return undefined;
  const closing = call.range[1] - 1;
  return { text: TEXT, edits: [replace(prepare.arguments![0]!, stringOf(fill(statement, () => '?'), [], code)), { range: [closing, closing], text: parameters.join(', ') }] };
}

/** Prisma's tagged form binds each value by itself. It does not convert them, so only quoted ones keep their meaning. */
function asTaggedTemplate(call: Node, { statement, parameters }: Bound): Rewrite | undefined {
  const [method, sql] = [memberOf(call.callee), patternOf(call.arguments![0]!)!.pattern];
  const hasBareValue = new RegExp(`(?<!(?:limit|offset)\\s*)${HOLE}`, 'i').test(sql.replace(/'[^']*'/g, "''"));
  if (!method || call.typeArguments || hasBareValue) return undefined;
  const text = `${String(method.name).replace('Unsafe', '')}\`${fill(inTemplate(statement), (place) => `\${${parameters[place]}}`)}\``;
  return { text: TEXT, edits: [{ range: [method.range[0], call.range[1]], text }] };
}

export const withParameters: Rewriter = (call, sink, code) => {
  const [sql, ...rest] = call.arguments ?? [];
  const bound = sql && bind(sql, code);
  // A finding about a dependency's sink sits at another call, and parentheses would make a sequence of the arguments.
  if (!bound || memberOf(call.callee)?.name !== sink.split('.').at(-1) || !rest.every(isFunction)) return undefined;
  if (/\(\s*\(\s*$/.test(code.text.slice(call.callee!.range[1], sql.range[0]))) return undefined;
  if (sink === 'sqlite.Database.prepare') return onStatement(call, bound, code);
  if (/^prisma\..*RawUnsafe$/.test(sink)) return asTaggedTemplate(call, bound);
  const placeholder = LIST_TAKERS.find(([sinks]) => sinks.test(sink))?.[1];
  if (!placeholder) return undefined;
  return { text: TEXT, edits: [replace(sql, `${stringOf(fill(bound.statement, placeholder), [], code)}, [${bound.parameters.join(', ')}]`)] };
};
