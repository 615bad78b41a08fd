// The baseline file: findings that a project has accepted for now.
import fs from 'node:fs';

import { isRecord } from './settings.js';
import { readJsonc, writeAtomically } from './text.js';

const VERSION = 1;

/** Only the fingerprint is matched. The rest is for whoever reviews the file. */
export interface BaselineEntry {
  file: string;
  rule: string;
  fingerprint: string;
}

export function readBaseline(file: string): BaselineEntry[] {
  if (!fs.existsSync(file)) throw new Error(`the baseline ${file} does not exist. Create it with --write-baseline.`);
  const content = readJsonc(file, `the baseline ${file}`);
  if (isRecord(content) && typeof content.version === 'number' && content.version > VERSION) {
    throw new Error(`the baseline ${file} has format version ${content.version}, which needs a newer Sinkline.`);
  }
  const isEntry = (entry: unknown): entry is BaselineEntry =>
    isRecord(entry) && ['file', 'rule', 'fingerprint'].every((key) => typeof entry[key] === 'string');
  if (!isRecord(content) || content.version !== VERSION || !Array.isArray(content.findings) || !content.findings.every(isEntry)) {
    throw new Error(`${file} is not a Sinkline baseline.`);
  }
  return content.findings;
}

/** One sorted line to a finding, so that branches merge well. */
export function writeBaseline(file: string, entries: BaselineEntry[]): void {
  const lines = entries.map(({ file, rule, fingerprint }) => `\n    ${JSON.stringify({ file, rule, fingerprint })}`);
  writeAtomically(file, `{\n  "version": ${VERSION},\n  "findings": [${lines.toSorted().join(',')}\n  ]\n}\n`);
}
