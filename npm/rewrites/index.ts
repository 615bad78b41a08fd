// The suggestions of the plugin. Each changes what the code does, so none is a fix that `--fix` would apply.
import type { Finding, RuleName } from '../types.js';
import { withoutShell } from './command.js';
import { asText } from './markup.js';
import { withParameters } from './sql.js';
import { type Rewrite, type Rewriter, type SourceCode, nodeAround } from './syntax.js';

const REWRITERS: Partial<Record<RuleName, Rewriter>> = { xss: asText, 'command-injection': withoutShell, 'sql-injection': withParameters };

export const REWRITTEN_RULES = Object.keys(REWRITERS);

export function rewritesFor({ rule, message, line, column, endLine, endColumn }: Finding, code: SourceCode): Rewrite[] {
  const [rewriter, sink] = [REWRITERS[rule], / in `([^`]+)`\./.exec(message)?.[1]];
  if (rewriter === undefined || sink === undefined) return [];
  try {
    const start = code.getIndexFromLoc({ line, column: column - 1 });
    const end = code.getIndexFromLoc({ line: endLine, column: endColumn - 1 });
    const rewrite = rewriter(nodeAround([start, end], code), sink, code);
    return rewrite ? [rewrite] : [];
  } catch {
    // A parser for another language can give any tree, and the finding stands without a suggestion.
    return [];
  }
}
