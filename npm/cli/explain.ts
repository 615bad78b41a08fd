import fs from 'node:fs';
import path from 'node:path';

import { PACKAGE_ROOT, rules } from '../addon.js';
import { suggest } from '../suggest.js';

/** A rule's page, or the list of rules. */
export function explain(wanted: string | undefined): string {
  if (wanted === undefined) return rules().map(({ name, summary }) => `${name.padEnd(22)}${summary}\n`).join('');
  const names = rules().map(({ name }) => name);
  const name = names.find((known) => [known, `sinkline/${known}`].includes(wanted));
  if (name === undefined) throw new Error(`there is no rule "${wanted}". ${suggest(wanted, names)}`);
  const page = fs.readFileSync(path.join(PACKAGE_ROOT, 'rules-docs', `${name}.md`), 'utf8');
  return page.replace(/\/\/ finding: .*/g, '// reported');
}
