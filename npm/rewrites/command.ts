// Runs a program with a list of arguments, where a shell was given a line.
import { type Edit, HOLE, type Node, type Rewriter, type SourceCode, isFunction, memberOf, patternOf, replace, stringOf, textOf, variableAt } from './syntax.js';

const REPLACEMENTS = new Map([['exec', 'execFile'], ['execSync', 'execFileSync']]);

/** These are part of the shell, or run what they are given. */
const NEEDS_MORE_CARE = new Set(
  `. alias cd command eval exec export if for set source time type ulimit umask unset while
  sh ash bash dash fish ksh zsh cmd powershell pwsh start env sudo su doas ssh xargs nohup nice timeout watch
  node npx deno bun python perl ruby php awk sed osascript`.split(/\s+/),
);

/** A word is made of quoted parts and of characters that mean nothing to a shell. */
const WORD = new RegExp(String.raw`(?:[\w@%+=:,./${HOLE}-]|'[^']*'|"[^"\\$\x60]*")+`, 'g');

function wordsOf(line: string): string[] | undefined {
  if (/[^ \t]/.test(line.replace(WORD, ''))) return undefined;
  return line.match(WORD)?.map((word) => word.replace(/'([^']*)'|"([^"]*)"/g, '$1$2'));
}

function isPlainProgram(word: string): boolean {
  const name = word.split('/').at(-1)!.toLowerCase();
  return !word.includes(HOLE) && !word.includes('=') && !NEEDS_MORE_CARE.has(name.replace(/(?<=[a-z])[\d.]*(\.exe)?$/, ''));
}

/** Options that cannot be seen may ask for a shell. */
function asksForNoShell(argument: Node): boolean {
  if (argument.type === 'ObjectExpression') return argument.properties!.every(({ key, computed }) => key && !computed && (key.name ?? key.value) !== 'shell');
  return isFunction(argument) || (argument.type === 'Identifier' && /^(cb|done|next)$|callback/i.test(String(argument.name)));
}

const namesModule = (text: string): boolean => /["'](node:)?child_process["']/.test(text);

/** Makes `reference` name the function `to`, and imports that beside `from`. */
function redirect(reference: Node, from: string, to: string, code: SourceCode): Edit[] | undefined {
  const holder = memberOf(reference)?.name === from ? reference.object! : reference;
  const variable = holder.type === 'Identifier' ? variableAt(holder, holder.name, code) : undefined;
  const definition = variable?.defs[0];
  const declaration = definition?.node.type.startsWith('Import') ? definition.node.parent! : (definition?.node ?? holder);
  if (!namesModule(textOf(declaration, code))) return undefined;
  if (holder !== reference) return [replace(reference.property!, to)];

  const binding = definition?.name.parent;
  if (!variable || !binding || (binding.imported ?? binding.key)?.name !== from) return undefined;
  const existing = variableAt(reference, to, code)?.defs[0]?.node;
  if (existing) return namesModule(textOf(existing.type === 'ImportSpecifier' ? existing.parent! : existing, code)) ? [replace(reference, to)] : undefined;
  const isOnlyUse = variable.references.filter(({ init }) => !init).length === 1;
  return [replace(binding, isOnlyUse ? to : `${textOf(binding, code)}, ${to}`), replace(reference, to)];
}

/** The `exec` of `promisify(exec)`, written in place or kept in a constant that only this call uses. */
function promisified(callee: Node, code: SourceCode): Node | undefined {
  const variable = callee.type === 'Identifier' ? variableAt(callee, callee.name, code) : undefined;
  const definition = variable?.defs[0]?.node;
  const isPrivate = variable?.references.filter(({ init }) => !init).length === 1 && definition?.parent?.parent?.type !== 'ExportNamedDeclaration';
  const call = isPrivate ? definition?.init : callee;
  return call?.type === 'CallExpression' && (memberOf(call.callee) ?? call.callee!).name === 'promisify' ? call.arguments![0] : undefined;
}

export const withoutShell: Rewriter = (call, sink, code) => {
  const from = sink.replace('child_process.', '');
  const [to, [line, ...rest] = []] = [REPLACEMENTS.get(from), call.arguments];
  const built = line && patternOf(line);
  const [program, ...words] = (built && wordsOf(built.pattern)) ?? [];
  if (!to || !built || !program || !isPlainProgram(program) || !rest.every(asksForNoShell)) return undefined;
  const edits = redirect(promisified(call.callee!, code) ?? call.callee!, from, to, code);
  // In parentheses, a list would be a sequence.
  if (!edits || /\(\s*\(\s*$/.test(code.text.slice(call.callee!.range[1], line.range[0]))) return undefined;
  const [file, ...list] = [program, ...words].map((word) => stringOf(word, built.values, code));
  return {
    text: `Use ${to}, which runs no shell and passes each value as one argument. A value that starts with "-" can still be an option.`,
    edits: [...edits, replace(line, `${file}, [${list.join(', ')}]`)],
  };
};
