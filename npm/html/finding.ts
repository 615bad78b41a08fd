// One finding of the page: a row that opens to show its traces.
import type { RuleInfo } from '../addon.js';
import type { Step } from '../detailed.js';
import { counted } from '../text.js';
import type { Finding, Place } from '../types.js';
import type { Excerpts } from './code.js';
import { type Markup, html, prose } from './markup.js';
import { picture, roleOf } from './picture.js';

export const folderOf = ({ file }: Place): string => file.slice(0, file.lastIndexOf('/') + 1) || './';

export const where = ({ file, line, column }: Place): string => `${file}:${line}:${column}`;

function trace(steps: Step[], excerpts: Excerpts): Markup {
  const item = (step: Step, place: number): Markup => html`<li class="${roleOf(place, steps)}">
    <div class="note">${prose(step.note)}<span class="place">${where(step)}</span></div>${excerpts.around(step)}</li>`;
  return html`${steps.length > 1 && picture(steps)}<ol class="steps">${steps.map(item)}</ol>`;
}

export interface Shown {
  finding: Finding;
  traces: Step[][];
  rule: RuleInfo;
  /** Names it in the page's address. */
  id: string;
  isOpen: boolean;
}

export function renderFinding({ finding, traces: [first = [], ...others], rule, id, isOpen }: Shown, excerpts: Excerpts): Markup {
  const files = new Set([first, ...others].flat().map(({ file }) => file));
  const other = (steps: Step[]): Markup => html`<details class="way"><summary>Also reached from <span class="place">${where(steps[0] ?? finding)}</span></summary>
    ${trace(steps, excerpts)}</details>`;
  return html`<details class="finding" id="${id}" data-rule="${finding.rule}" data-folder="${folderOf(finding)}" data-severity="${finding.severity}" data-files="${[...files].join(' ')}"${isOpen && html` open`}>
    <summary><span class="badge ${finding.severity}">${finding.confidence === 'possible' ? 'possible' : finding.severity}</span>
      <span class="title"><b>${finding.rule}</b> <span class="place">${where(finding)}</span>${others.length > 0 && html` <span class="place">${counted(others.length + 1, 'way')}</span>`}</span>
      <span class="message">${prose(finding.message)}</span></summary>
    <div class="body">
      ${trace(first.length > 0 ? first : [{ ...finding, note: 'here' }], excerpts)}
      ${others.map(other)}
      <p class="help"><b>How to fix it.</b> ${prose(rule.help)} <span class="place">CWE-${rule.cwe} · sinkline explain ${rule.name}</span></p>
    </div>
  </details>`;
}
