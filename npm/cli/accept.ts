// `--write-baseline`
import fs from 'node:fs';
import path from 'node:path';

import { type BaselineEntry, readBaseline, writeBaseline } from '../baseline.js';
import { scanInDetail } from '../detailed.js';
import type { Request } from '../request.js';
import { counted } from '../text.js';
import { say } from './terminal.js';

/** Keeps the entries of an existing baseline for the files and rules that the command line left out. */
export async function accept(request: Request, file: string): Promise<void> {
  const { cwd, paths, targets, ignores, rules = {} } = request;
  const earlier = fs.existsSync(file) && fs.statSync(file).size > 0 ? readBaseline(file, cwd) : [];
  const { report, ways, scanned } = (await scanInDetail(request)).detailed;
  const found = report.findings.flatMap(({ file, rule }, place) =>
    ways[place]!.map(({ fingerprint, steps }): BaselineEntry => ({ file, rule, from: steps[0]?.file, fingerprint })),
  );

  const starts = paths.map((each) => path.join(fs.realpathSync(path.resolve(cwd, each)), path.sep));
  const [isNarrowed, scannedFiles] = [Boolean(targets?.length || ignores?.length), new Set(scanned)];
  const isReplaced = ({ file, rule }: BaselineEntry): boolean => {
    const whole = path.resolve(cwd, file);
    if (rules[rule]?.severity === null) return false;
    if (isNarrowed && fs.existsSync(whole)) return scannedFiles.has(file);
    return starts.some((start) => (whole + path.sep).startsWith(start));
  };
  writeBaseline(file, [...earlier.filter((entry) => !isReplaced(entry)), ...found], cwd);
  say(`accepted ${counted(report.findings.length, 'finding')} in ${file}.`);
}
