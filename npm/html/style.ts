const LIGHT = `color-scheme: light; --page: #f5f6f8; --card: #fff; --inset: #f3f5f8; --edge: #dde1e7; --text: #1b2230; --muted: #586274;
  --accent: #1f5fd1; --tint: #e2ebfb; --error: #bf2431; --warning: #8a5a00; --mark: #ffe9a8; --on-solid: #fff;
  --keyword: #8331b8; --string: #116b3c; --number: #9a4300; --call: #1a56bd;`;
const DARK = `color-scheme: dark; --page: #0f131a; --card: #171d27; --inset: #10151d; --edge: #2b3442; --text: #e3e8f0; --muted: #9aa6b8;
  --accent: #7fb0ff; --tint: #1f3050; --error: #ff8790; --warning: #f0c060; --mark: #4d3f14; --on-solid: #0f131a;
  --keyword: #d2a6ff; --string: #8fdcaa; --number: #ffb884; --call: #94bfff;`;

export const STYLE = `
:root { ${LIGHT} --mono: ui-monospace, SFMono-Regular, Menlo, Consolas, 'DejaVu Sans Mono', monospace; }
@media (prefers-color-scheme: dark) { :root:not([data-theme=light]) { ${DARK} } }
:root[data-theme=dark] { ${DARK} }
* { box-sizing: border-box; }
[hidden] { display: none !important; }
body { margin: 0 auto; padding: 20px 24px 48px; max-width: 1320px; background: var(--page); color: var(--text);
  font: 14px/1.45 system-ui, -apple-system, 'Segoe UI', Roboto, Arial, sans-serif; overflow-wrap: anywhere; }
:focus-visible { outline: 2px solid var(--accent); outline-offset: 1px; }
h1 { margin: 0; font-size: 22px; } h1 span { color: var(--muted); font-weight: 400; }
h2 { margin: 32px 0 10px; font-size: 16px; }
a { color: var(--accent); }
button, input { font: inherit; color: inherit; } button { cursor: pointer; }
code, pre, kbd, .place { font: 12px/1.6 var(--mono); }
code { padding: 1px 4px; border-radius: 4px; background: var(--inset); }
kbd { padding: 0 5px; border: 1px solid var(--edge); border-radius: 4px; background: var(--card); }
.place, .muted { color: var(--muted); }
.skip:not(:focus) { position: absolute; left: -999px; }

header { display: flex; flex-wrap: wrap; align-items: center; gap: 6px 18px; margin-bottom: 18px; }
header div { flex: 1 1 420px; } header p { margin: 2px 0 0; }
.control { padding: 6px 12px; border: 1px solid var(--edge); border-radius: 7px; background: var(--card); white-space: nowrap; }
.layout { display: grid; grid-template-columns: 240px minmax(0, 1fr); gap: 24px; align-items: start; }
aside { position: sticky; top: 0; max-height: 100vh; padding: 0 3px; overflow-y: auto; }
aside h2 { margin: 16px 0 6px; color: var(--muted); font-size: 11px; letter-spacing: .06em; text-transform: uppercase; }
aside section:first-child h2 { margin-top: 0; }
.count { position: relative; display: flex; justify-content: space-between; gap: 10px; width: 100%; padding: 4px 8px 8px; border: 0; border-radius: 6px;
  background: none; text-align: left; }
.count b { white-space: nowrap; }
.count:hover, .count[aria-pressed=true] { background: var(--tint); }
.count[aria-pressed=true] { box-shadow: inset 0 0 0 1px var(--accent); }
.count svg { position: absolute; left: 8px; bottom: 4px; width: calc(100% - 16px); height: 3px; border-radius: 2px; background: var(--edge); fill: var(--accent); }
.count[data-value=error] svg { fill: var(--error); } .count[data-value=warning] svg { fill: var(--warning); }
.tools { display: flex; align-items: center; gap: 10px; margin-bottom: 10px; white-space: nowrap; }
.tools input { flex: 1; min-width: 0; }

.card, .finding { margin: 0 0 8px; border: 1px solid var(--edge); border-radius: 9px; background: var(--card); }
.card { padding: 12px 16px; } ul.card { padding-left: 32px; }
.finding > summary { display: grid; grid-template-columns: 68px minmax(0, 1fr) 12px; gap: 1px 12px; padding: 10px 16px; border-radius: 9px; cursor: pointer; scroll-margin: 48px; }
.finding > summary::-webkit-details-marker { display: none; }
.finding > summary::after { content: ''; grid-area: 1 / 3; width: 7px; height: 7px; margin-top: 6px; border: solid var(--muted); border-width: 0 2px 2px 0; rotate: -45deg; }
.finding[open] > summary::after { rotate: 45deg; }
.badge { grid-row: 1 / 3; align-self: start; border: 1px solid; border-radius: 10px; font-size: 12px; font-weight: 600; text-align: center; }
.error { color: var(--error); } .warning { color: var(--warning); }
.title .place { margin-left: 6px; } .message { grid-column: 2; }
.body { padding: 14px 16px; border-top: 1px solid var(--edge); }
.way { margin-top: 10px; } .way > summary { margin-bottom: 8px; cursor: pointer; }
.help { margin: 10px 0 0; padding: 9px 12px; border-radius: 7px; background: var(--tint); } .help .place { display: block; }

.source { --step: var(--accent); } .between { --step: var(--muted); } .sink { --step: var(--error); }
.picture { display: block; width: 100%; margin-bottom: 10px; font: 11px var(--mono); }
.picture rect { fill: var(--inset); } .picture path { fill: none; stroke: var(--muted); stroke-width: 1.5; } .picture circle { fill: var(--step); }
.picture text { fill: var(--text); dominant-baseline: central; } .picture g text { fill: var(--on-solid); font-weight: 700; text-anchor: middle; }
.steps { margin: 0; padding: 0; list-style: none; counter-reset: step; }
.steps li { display: grid; grid-template-columns: 22px minmax(0, 2fr) minmax(0, 5fr); gap: 4px 10px; align-items: start; padding: 4px 0; }
.steps li::before { counter-increment: step; content: counter(step); border-radius: 50%; background: var(--step); color: var(--on-solid);
  font: 700 12px/22px var(--mono); text-align: center; }
.note::first-letter { text-transform: uppercase; } .note .place { display: block; }
pre { margin: 0; padding: 5px 8px 5px 0; border-radius: 7px; background: var(--inset); white-space: pre-wrap; }
.line { display: flex; } .line.marked { box-shadow: inset 2px 0 var(--step); }
.line::before { content: attr(data-line); flex: 0 0 44px; padding-right: 12px; color: var(--muted); text-align: right; white-space: nowrap; }
mark { border-radius: 3px; background: var(--mark); color: inherit; }
.comment { color: var(--muted); } .keyword { color: var(--keyword); } .string { color: var(--string); } .number { color: var(--number); } .call { color: var(--call); }
table { width: 100%; border-collapse: collapse; }
th, td { padding: 5px 16px 5px 0; text-align: left; vertical-align: baseline; } th { color: var(--muted); } td { border-top: 1px solid var(--edge); }

@media (max-width: 860px) {
  body { padding: 12px; } .layout { display: block; } aside { position: static; max-height: none; margin-bottom: 16px; }
  .steps li { grid-template-columns: 22px minmax(0, 1fr); } .steps pre { grid-column: 1 / 3; }
}
@media print { aside, .tools, .control { display: none; } .layout { display: block; } }
`;
