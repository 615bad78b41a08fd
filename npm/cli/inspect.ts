// `sinkline inspect`: what the analysis knows, whether or not that makes a finding.
import fs from 'node:fs';
import path from 'node:path';

import { addon } from '../addon.js';
import type { Request } from '../request.js';
import { printable, toJson } from '../text.js';
import type { Place } from '../types.js';

interface Range extends Place {
  endLine: number;
  endColumn: number;
}

type Site = Partial<Range> & { name?: string | null };

interface Outline {
  prefix: string;
  suffix: string;
  characters: string | null;
  except: string[];
}

interface Value {
  kinds: string[];
  number: string | null;
  string: { oneOf: string[] } | Outline | null;
  objects: (Site & { type: string })[];
  untrusted: string[];
}

/** `crates/driver/src/inspect.rs` makes it. */
interface Inspection {
  measures: Record<string, number>;
  points: (Range & { value: Value | null })[];
  calls: { site: Range; caller: Site | null; callee: Site | null }[];
}

const POSITION = /^(.+):(\d+):(\d+)$/;

export const fileOf = (target: string): string => POSITION.exec(target)?.[1] ?? target;

const run = (request: Request, parts: object): Inspection =>
  JSON.parse(addon().inspect(JSON.stringify(request), JSON.stringify(parts))) as Inspection;

const where = ({ file, line, column }: Site): string => `${file}:${line}:${column}`;
const quoted = (texts: string[]): string[] => texts.map((text) => JSON.stringify(text));

function describeString({ prefix, suffix, characters, except }: Outline): string {
  const facts = [
    prefix && `starts with ${JSON.stringify(prefix)}`,
    suffix && `ends with ${JSON.stringify(suffix)}`,
    characters !== null && `is made of ${JSON.stringify(characters)}`,
    except.length > 0 && `is not ${quoted(except).join(' or ')}`,
  ].filter(Boolean);
  return facts.length === 0 ? 'any string' : `a string that ${facts.join(', ')}`;
}

function describe({ kinds, number, string, objects, untrusted }: Value): string[] {
  const numbers = { natural: 'a whole number from 0 up', any: 'any number' }[number ?? ''] ?? number;
  return [
    ...kinds,
    ...(numbers === null ? [] : [numbers]),
    ...(string === null ? [] : 'oneOf' in string ? quoted(string.oneOf) : [describeString(string)]),
    ...objects.map((object) => (object.file === undefined ? `a built-in ${object.type}` : `the ${object.type} made at ${where(object)}`)),
    ...(untrusted.length === 0 ? [] : [`untrusted: ${untrusted.join(', ')}`]),
  ];
}

/** The value of the innermost expression at a position. */
function valueAt(request: Request, target: string, format: string): string {
  const [, file = '', line, column] = POSITION.exec(target) ?? [];
  const name = path.relative(request.cwd, path.resolve(request.cwd, fs.existsSync(file) ? fs.realpathSync(file) : file)).replaceAll(path.sep, '/');
  const order = (atLine: number, atColumn: number): number => atLine - Number(line) || atColumn - Number(column);
  const around = run(request, { points: true }).points.filter(
    (point) => point.file === name && order(point.line, point.column) <= 0 && order(point.endLine, point.endColumn) > 0,
  );
  const innermost = around.find((point) => point.line === around.at(-1)!.line && point.column === around.at(-1)!.column);
  if (!innermost) throw new Error(`there is no expression at ${target}.`);
  if (format === 'json') return toJson(innermost);
  const lines = innermost.value === null ? ['never reached'] : describe(innermost.value);
  return [`${where(innermost)} to ${innermost.endLine}:${innermost.endColumn}`, ...lines.map((each) => `  ${each}`)].map((each) => `${printable(each)}\n`).join('');
}

function callGraph(request: Request, format: string): string {
  const { calls } = run(request, { calls: true });
  if (format !== 'dot') return toJson({ version: 1, calls });
  const node = (site: Site | null, absent: string): string => {
    const label = site === null ? absent : [site.name ?? '(anonymous)', ...(site.file === undefined ? [] : [where(site)])].join(' ');
    return JSON.stringify(printable(label));
  };
  const edges = new Set(calls.map(({ caller, callee }) => `  ${node(caller, '(outside)')} -> ${node(callee, '(unknown)')};\n`));
  return `digraph calls {\n${[...edges].join('')}}\n`;
}

function measures(request: Request, format: string): string {
  const found = run(request, {}).measures;
  if (format === 'json') return toJson(found);
  const words = (key: string): string => key.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`);
  return Object.entries(found).map(([key, count]) => `${words(key).padEnd(24)}${count}\n`).join('');
}

export function inspect(request: Request, targets: string[], format: string, wantsCalls: boolean): string {
  const formats = wantsCalls ? ['pretty', 'json', 'dot'] : ['pretty', 'json'];
  if (!formats.includes(format)) throw new Error(`this inspection has no format "${format}".`);
  if (wantsCalls) return callGraph(request, format);
  const position = targets.find((target) => POSITION.test(target));
  return position === undefined ? measures(request, format) : valueAt(request, position, format);
}
