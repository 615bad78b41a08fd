// A rule of the plugin, in the part of the rule API that ESLint and oxlint share.
import path from 'node:path';
import { pathToFileURL } from 'node:url';

import { PACKAGE_ROOT, type RuleInfo } from './addon.js';
import { findingsIn } from './lint.js';
import { REWRITTEN_RULES, rewritesFor } from './rewrites/index.js';
import type { Rewrite, SourceCode } from './rewrites/syntax.js';
import { checkSettings, mergeSettings, optionsSchema } from './settings.js';
import { printable } from './text.js';
import type { Finding, RuleName, Settings } from './types.js';

const MAX_TRACE_PLACES = 5;

interface Position {
  line: number;
  column: number;
}

interface Problem {
  messageId: string;
  data: Record<string, string>;
  loc: { start: Position; end: Position };
  suggest?: { messageId: string; data: Record<string, string>; fix(): Rewrite['edits'] }[];
}

export interface Context {
  cwd: string;
  filename: string;
  physicalFilename?: string;
  options: readonly unknown[];
  settings: Record<string, unknown>;
  sourceCode: { text: string; ast: object };
  report(problem: Problem): void;
}

export interface Rule {
  meta: { type: 'problem'; docs: { description: string; url: string }; hasSuggestions: boolean; schema: object[]; messages: Record<string, string> };
  create(context: Context): { Program(): void };
}

/** Every rule is created before any runs, so the first to run knows the options of all. */
interface Pass {
  options: Map<RuleName, Settings>;
  findings?: Finding[];
}

/** By syntax tree, since oxlint uses one context and one `sourceCode` for all files. */
const passes = new WeakMap<object, Pass>();

function settingsOf(context: Context, pass: Pass): Settings {
  const options = [...pass.options].toSorted(([a], [b]) => (a < b ? -1 : 1)).map(([, each]) => each);
  return options.reduce(mergeSettings, checkSettings(context.settings.sinkline, 'settings.sinkline'));
}

/** A failure becomes a problem in the file: the linter goes on, and the file does not pass for clean. */
function guarded<T>(context: Context, work: () => T): T | undefined {
  try {
    return work();
  } catch (error) {
    const [top, cause] = [{ line: 1, column: 0 }, error instanceof Error ? error.message : String(error)];
    context.report({ messageId: 'failure', data: { cause: printable(cause) }, loc: { start: top, end: top } });
    return undefined;
  }
}

/** A report has one place, so the trace goes into the message. */
function describe({ message, trace }: Finding): string {
  const places = trace.map(({ file, line }) => `${file}:${line}`).filter((place, index, all) => place !== all[index - 1]);
  if (places.length > MAX_TRACE_PLACES) places.splice(2, places.length - 4, '…');
  return places.length === 0 ? message : `${message} Trace: ${places.join(' → ')}`;
}

function report(context: Context, finding: Finding): void {
  const start = { line: finding.line, column: finding.column - 1 };
  const end = { line: finding.endLine, column: finding.endColumn - 1 };
  const rewrites = rewritesFor(finding, context.sourceCode as SourceCode);
  const suggest = rewrites.map(({ text, edits }) => ({ messageId: 'rewrite', data: { text }, fix: () => edits }));
  context.report({ messageId: 'finding', data: { text: printable(describe(finding)) }, loc: { start, end }, suggest });
}

export function createRule({ name, summary }: RuleInfo): Rule {
  return {
    meta: {
      type: 'problem',
      docs: { description: summary, url: pathToFileURL(path.join(PACKAGE_ROOT, 'rules-docs', `${name}.md`)).href },
      hasSuggestions: REWRITTEN_RULES.includes(name),
      schema: [optionsSchema(name)],
      messages: { finding: '{{text}}', rewrite: '{{text}}', failure: 'Sinkline could not check this file: {{cause}}' },
    },
    create(context) {
      const pass: Pass = passes.get(context.sourceCode.ast) ?? { options: new Map() };
      passes.set(context.sourceCode.ast, pass);
      pass.options.set(name, checkSettings(context.options[0], `rules["sinkline/${name}"][1]`, optionsSchema(name)));
      delete pass.findings;
      return {
        Program() {
          if (pass.findings === undefined) {
            // A wrong setting is the user's to correct, and stops the linter as a wrong option of any rule does.
            const settings = settingsOf(context, pass);
            const { cwd, filename, physicalFilename = filename, sourceCode } = context;
            pass.findings = guarded(context, () => findingsIn({ cwd, filename, physicalFilename, text: sourceCode.text, settings })) ?? [];
          }
          for (const finding of pass.findings.filter(({ rule }) => rule === name)) guarded(context, () => report(context, finding));
        },
      };
    },
  };
}
