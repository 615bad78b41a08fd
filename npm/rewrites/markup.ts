// Shows a value as text, where it was inserted as HTML.
import { type Node, type Rewrite, type Rewriter, type SourceCode, memberOf, patternOf, replace, textOf } from './syntax.js';

const METHODS = new Map([
  ['dom.Element.insertAdjacentHTML', { from: 'insertAdjacentHTML', to: 'insertAdjacentText', arity: 2 }],
  ['jQuery.Selection.html', { from: 'html', to: 'text', arity: 1 }],
]);

/** Tags and entities that the author wrote would be shown as they are written. */
function isPlainText(value: Node, code: SourceCode): boolean {
  return !/[<&]/.test(patternOf(value)?.pattern ?? '&') && !/<\/?\w/.test(textOf(value, code));
}

/** The text of a script or a style sheet is still code. */
const holdsCode = (element: Node, code: SourceCode): boolean => /(?<!de|tran|sub)script|style/i.test(textOf(element, code));

function renamed(member: Node, value: Node, name: string, code: SourceCode): Rewrite | undefined {
  if (!isPlainText(value, code) || holdsCode(member.object!, code)) return undefined;
  return { text: `Use ${name}, which shows the value as text.`, edits: [replace(member.property!, name)] };
}

/** `<p dangerouslySetInnerHTML={{ __html: value }} />` becomes `<p>{value}</p>`. */
function asChild(inner: Node, code: SourceCode): Rewrite | undefined {
  const property = inner.type === 'Property' ? inner : inner.parent!;
  const attribute = property.parent?.parent?.parent;
  const [element, value] = [attribute?.parent, property.value as Node];
  if (property.key?.name !== '__html' || attribute?.type !== 'JSXAttribute' || !element?.selfClosing) return undefined;
  const tag = textOf(element.name as Node, code);
  if (!/^[a-z]/.test(tag) || holdsCode(element.name as Node, code) || !isPlainText(value, code)) return undefined;
  const before = code.text.slice(element.range[0], attribute.range[0]).trimEnd();
  const after = code.text.slice(attribute.range[1], element.range[1]).replace(/\s*\/\s*>$/, '');
  return { text: 'Pass the value as a child, which shows it as text.', edits: [replace(element, `${before}${after}>{${textOf(value, code)}}</${tag}>`)] };
}

export const asText: Rewriter = (node, sink, code) => {
  if (sink === 'dangerouslySetInnerHTML') return asChild(node, code);
  // `+=` would flatten the children that the element has.
  if (node.operator === '=' && memberOf(node.left)?.name === 'innerHTML') return renamed(node.left!, node.right!, 'textContent', code);
  const method = METHODS.get(sink);
  if (!method || memberOf(node.callee)?.name !== method.from || node.arguments!.length !== method.arity) return undefined;
  return renamed(node.callee!, node.arguments!.at(-1)!, method.to, code);
};
