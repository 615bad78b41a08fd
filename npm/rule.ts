// A rule of the plugin, in the part of the rule API that ESLint and oxlint share.
import path from 'node:path';
import { pathToFileURL } from 'node:url';

import { PACKAGE_ROOT, type RuleInfo } from './addon.js';
import { findingsIn } from './lint.js';
import { checkSettings, mergeSettings, optionsSchema } from './settings.js';
import { printable } from './text.js';
import type { Finding, RuleName, Settings } from './types.js';

const MAX_TRACE_PLACES = 5;

interface Position {
  line: number;
  column: number;
}

export interface Context {
  cwd: string;
  filename: string;
  options: readonly unknown[];
  settings: Record<string, unknown>;
  sourceCode: { text: string; ast: object };
  report(problem: { messageId: string; data: Record<string, string>; loc: { start: Position; end: Position } }): void;
}

export interface Rule {
  meta: { type: 'problem'; docs: { description: string; url: string }; schema: object[]; messages: Record<string, string> };
  create(context: Context): { Program(): void };
}

/** Every rule is created before any runs, so the first to run knows the options of all. */
interface Pass {
  options: Map<RuleName, Settings>;
  findings?: Finding[];
}

/** By syntax tree, since oxlint uses one context and one `sourceCode` for all files. */
const passes = new WeakMap<object, Pass>();

function analyse(context: Context, pass: Pass): Finding[] {
  const options = [...pass.options].toSorted(([a], [b]) => (a < b ? -1 : 1)).map(([, each]) => each);
  const settings = options.reduce(mergeSettings, checkSettings(context.settings.sinkline, 'settings.sinkline'));
  return findingsIn({ cwd: context.cwd, filename: context.filename, text: context.sourceCode.text, settings });
}

/** A report has one place, so the trace goes into the message. */
function describe({ message, trace }: Finding): string {
  const places = trace.map(({ file, line }) => `${file}:${line}`).filter((place, index, all) => place !== all[index - 1]);
  if (places.length > MAX_TRACE_PLACES) places.splice(2, places.length - 4, '…');
  return places.length === 0 ? message : `${message} Trace: ${places.join(' → ')}`;
}

export function createRule({ name, summary }: RuleInfo): Rule {
  return {
    meta: {
      type: 'problem',
      docs: { description: summary, url: pathToFileURL(path.join(PACKAGE_ROOT, 'rules-docs', `${name}.md`)).href },
      schema: [optionsSchema(name)],
      messages: { finding: '{{text}}' },
    },
    create(context) {
      const pass: Pass = passes.get(context.sourceCode.ast) ?? { options: new Map() };
      passes.set(context.sourceCode.ast, pass);
      pass.options.set(name, checkSettings(context.options[0], `rules["sinkline/${name}"][1]`, optionsSchema(name)));
      delete pass.findings;
      return {
        Program() {
          pass.findings ??= analyse(context, pass);
          for (const finding of pass.findings.filter(({ rule }) => rule === name)) {
            const start = { line: finding.line, column: finding.column - 1 };
            const end = { line: finding.endLine, column: finding.endColumn - 1 };
            context.report({ messageId: 'finding', data: { text: printable(describe(finding)) }, loc: { start, end } });
          }
        },
      };
    },
  };
}
