// `--format html`: one file that needs nothing else.
import { createHash } from 'node:crypto';

import { rules, version } from '../addon.js';
import type { Detailed } from '../detailed.js';
import { REASONS, type Route } from '../routes.js';
import { counted } from '../text.js';
import type { Finding, Report } from '../types.js';
import { Excerpts } from './code.js';
import { folderOf, renderFinding, where } from './finding.js';
import { Markup, html, prose } from './markup.js';
import { script } from './script.js';
import { STYLE } from './style.js';

/** As in the other formats. */
const MAX_TRACES = 21;

const SCRIPT = `(${script.toString()})();`;

/** Even a slip in escaping could then run nothing and load nothing. */
function policy(): string {
  const hash = (text: string): string => `'sha256-${createHash('sha256').update(text.replaceAll('\r\n', '\n')).digest('base64')}'`;
  return `default-src 'none'; base-uri 'none'; form-action 'none'; script-src ${hash(SCRIPT)}; style-src ${hash(STYLE)}`;
}

/** The counts of the findings by one of their traits. Each is also a filter. */
function counts(kind: string, findings: Finding[], traitOf: (finding: Finding) => string): Markup {
  const tally = new Map<string, number>();
  for (const trait of findings.map(traitOf)) tally.set(trait, (tally.get(trait) ?? 0) + 1);
  const sorted = [...tally].toSorted(([a, x], [b, y]) => y - x || (a < b ? -1 : 1));
  const button = ([trait, count]: [string, number]): Markup => html`<button class="count" data-filter="${kind}" data-value="${trait}" aria-pressed="false">
    <span>${trait}</span> <b>${count}</b><svg aria-hidden="true"><rect width="${Math.ceil((100 * count) / findings.length)}%" height="3"/></svg></button>`;
  return html`${sorted.length > 0 && html`<section><h2>By ${kind}</h2>${sorted.map(button)}</section>`}`;
}

function totals({ findings, stats }: Report): string {
  const errors = findings.filter(({ severity }) => severity === 'error').length;
  const found = findings.length === 0 ? 'No findings' : `${counted(errors, 'error')} and ${counted(findings.length - errors, 'warning')}`;
  const sentences = [
    `${found} in ${counted(stats.files ?? 0, 'file')}.`,
    stats.baselined && `${stats.baselined} more in the baseline.`,
    stats.suppressed && `${stats.suppressed} more disabled by comments.`,
    stats.possible && `--audit would add ${counted(stats.possible, 'possible finding')}.`,
  ];
  return sentences.filter(Boolean).join(' ');
}

function routeTable(routes: Route[]): Markup {
  if (routes.length === 0) return html`<p class="card">No request handlers were found.</p>`;
  const row = (route: Route): Markup =>
    html`<tr><td><b>${route.method ?? '–'}</b><td><code>${route.path || route.name || '–'}</code><td class="place">${where(route)}<td>${REASONS[route.reason]}`;
  return html`<div class="card"><table><thead><tr><th>Method<th>Path or name<th>Handler<th>Recognised as<tbody>${routes.map(row)}</table></div>`;
}

function gapsOf({ incomplete, stats }: Report, notes: string[]): Markup[] {
  const sentences = [
    ...notes,
    stats.testFiles && `${counted(stats.testFiles, 'test file')}: tests are analysed only when named, or with the setting \`tests\`.`,
    stats.copiedFiles && `${counted(stats.copiedFiles, 'copied or generated file')}: those are read only when input is handed to them.`,
  ];
  return [
    ...sentences.flatMap((sentence) => (sentence ? html`<li>${prose(sentence)}` : [])),
    ...incomplete.map(({ file, line, reason }) => html`<li><span class="place">${file}:${line}</span> ${prose(reason)}`),
  ];
}

function findingList({ report: { findings }, ways, texts }: Detailed): Markup[] {
  const [excerpts, known] = [new Excerpts(texts), new Map(rules().map((rule) => [rule.name, rule]))];
  const shown = findings.map((finding, place) => ({ finding, traces: ways[place]!.slice(0, MAX_TRACES).map(({ steps }) => steps), rule: known.get(finding.rule)!, id: `finding-${place + 1}` }));
  const errorsFirst = shown.toSorted((a, b) => Number(a.finding.severity !== 'error') - Number(b.finding.severity !== 'error'));
  return errorsFirst.map((each, place) => renderFinding({ ...each, isOpen: place === 0 }, excerpts));
}

export function renderPage(detailed: Detailed, notes: string[], project: string): string {
  const { report, routes } = detailed;
  const gaps = gapsOf(report, notes);
  return html`<!doctype html>
    <html lang="en">
    <meta charset="utf-8">
    <meta http-equiv="Content-Security-Policy" content="${policy()}">
    <meta name="viewport" content="width=device-width, initial-scale=1">
    <title>Sinkline: ${project}</title>
    <style>${new Markup(STYLE)}</style>
    <a class="skip" href="#findings">Skip to the findings</a>
    <header>
      <div><h1>Sinkline <span>${project}</span></h1><p>${totals(report)}</p></div>
      <a href="#routes">Routes (${routes.length})</a> <a href="#gaps">Not analysed (${gaps.length})</a>
      <button class="control" id="theme">Light / dark</button>
    </header>
    <div class="layout">
      <aside aria-label="Filters">
        ${counts('severity', report.findings, ({ severity }) => severity)}
        ${counts('rule', report.findings, ({ rule }) => rule)}
        ${counts('folder', report.findings, folderOf)}
        <section class="muted"><h2>Keys</h2><kbd>/</kbd> search, <kbd>Esc</kbd> clear<br><kbd>j</kbd> <kbd>k</kbd> move, <kbd>Enter</kbd> open</section>
      </aside>
      <main>
        <section id="findings" aria-label="Findings" tabindex="-1">
          <div class="tools">
            <input class="control" id="search" type="search" placeholder="Filter by rule, file or message" aria-label="Filter the findings">
            <span class="muted" id="count" role="status"></span><button class="control" id="clear">Clear</button>
          </div>
          ${findingList(detailed)}
          ${report.findings.length === 0 && html`<p class="card">No findings.</p>`}
          <p class="card" id="no-match" hidden>No finding matches the filters.</p>
        </section>
        <section id="routes"><h2>Routes</h2>${routeTable(routes)}</section>
        <section id="gaps"><h2>Not analysed</h2>${gaps.length > 0 ? html`<ul class="card">${gaps}</ul>` : html`<p class="card">The scan knows of no gaps.</p>`}</section>
        <p class="muted">Made by Sinkline ${version()}</p>
      </main>
    </div>
    <script>${new Markup(SCRIPT)}</script>
    </html>
  `.source;
}
