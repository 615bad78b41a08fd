// A trace as a picture: a lane for each file, and the steps from left to right.
import type { Step } from '../detailed.js';
import { type Markup, html } from './markup.js';

const LANE = 28;
const RADIUS = 9;
const WIDTH = 760;
const CHAR_WIDTH = 7.3;
const MAX_LABEL = 34;
const [MIN_GAP, MAX_GAP] = [24, 150];

export const roleOf = (place: number, steps: Step[]): string => (place === steps.length - 1 ? 'sink' : place === 0 ? 'source' : 'between');

export function picture(steps: Step[]): Markup {
  const files = [...new Set(steps.map(({ file }) => file))];
  const labels = files.map((file) => (file.length > MAX_LABEL ? `…${file.slice(1 - MAX_LABEL).toWellFormed()}` : file));
  const left = Math.ceil(Math.max(...labels.map(({ length }) => length)) * CHAR_WIDTH) + 44;
  const gap = Math.floor(Math.max(MIN_GAP, Math.min(MAX_GAP, (WIDTH - left - LANE) / (steps.length - 1))));
  const width = Math.max(WIDTH, left + gap * (steps.length - 1) + LANE);
  const middleOf = (lane: number): number => lane * LANE + LANE / 2;
  const points = steps.map(({ file }, place) => ({ x: left + place * gap, y: middleOf(files.indexOf(file)) }));
  const curves = points.map(({ x, y }, place) => (place === 0 ? `M${x} ${y}` : `C${x - gap / 2} ${points[place - 1]!.y} ${x - gap / 2} ${y} ${x} ${y}`));
  return html`<svg class="picture" role="img" aria-label="${steps.length} steps through ${files.join(', ')}" viewBox="0 0 ${width} ${files.length * LANE}">
    ${labels.map((label, lane) => html`<rect y="${lane * LANE + 1}" width="${width}" height="${LANE - 2}" rx="5"/><text x="10" y="${middleOf(lane)}">${label}</text>`)}
    <path d="${curves.join('')}"/>
    ${points.map(({ x, y }, place) => html`<g class="${roleOf(place, steps)}"><circle cx="${x}" cy="${y}" r="${RADIUS}"/><text x="${x}" y="${y}">${place + 1}</text></g>`)}
  </svg>`;
}
