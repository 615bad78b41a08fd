import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { after, test } from 'node:test';
import { pathToFileURL } from 'node:url';

import { WITHOUT_BROWSER as skip, launchBrowser } from './support/browser.mjs';
import { ROOT, VULNERABLE, project, report, sinkline, write } from './support/project.mjs';
import { commitAll, git } from './support/tools.mjs';

let launched;
after(async () => (await launched)?.close());

/** The report on `dir` in a browser. The test fails if the page has an error or asks for anything but itself. */
async function open(t, dir, options = {}) {
  const file = path.join(project(t, {}), 'report.html');
  assert.notEqual(sinkline(dir, ['--no-cache', '--format', 'html', '--output', file]).status, 2);
  const page = await (await (launched ??= launchBrowser())).newPage({ offline: true, ...options });
  const [url, surprises] = [pathToFileURL(file).href, []];
  page.on('request', (request) => request.url() === url || surprises.push(request.url()));
  page.on('console', (message) => surprises.push(message.text()));
  page.on('pageerror', (error) => surprises.push(error.message));
  t.after(() => page.close().then(() => assert.deepEqual(surprises, [])));
  await page.goto(url);
  return page;
}

const SHOP = path.join(ROOT, 'examples/shop');
const texts = async (page, selector) => (await page.locator(selector).allTextContents()).map((text) => text.trim());
const shownRules = (page) => texts(page, '.finding:visible .title b');

test('the page shows the staged code, and only the lines around each step', (t) => {
  const dir = project(t, { 'index.js': '' });
  commitAll(dir);
  write(dir, { 'index.js': `${VULNERABLE.replace('ls ', 'staged ')}\n\nconst faraway = 1;\n` });
  git(dir, 'add', 'index.js');
  write(dir, { 'index.js': VULNERABLE.replace('ls ', 'unstaged ') });
  const { status, stdout } = sinkline(dir, ['--staged', '--format', 'html']);
  assert.equal(status, 1);
  assert.match(stdout, /&#39;staged /);
  assert.doesNotMatch(stdout, /unstaged|faraway/);
});

test('it has counts, filters, steps beside code, a picture and the routes', { skip }, async (t) => {
  const page = await open(t, SHOP);
  const { findings } = report(SHOP, ['--no-cache']);
  assert.deepEqual(await shownRules(page), findings.map(({ rule }) => rule));
  assert.deepEqual(await texts(page, '[data-filter=folder]'), [`src/routes/ ${findings.length - 1}`, 'src/ 1']);
  await page.click('[data-value=xss]');
  await page.click('[data-value=sql-injection]');
  assert.deepEqual(await shownRules(page), ['xss', 'sql-injection']);
  await page.click('[data-value="src/"]');
  await page.click('.finding:visible > summary');
  const { trace } = findings.find(({ rule }) => rule === 'sql-injection');
  assert.deepEqual(await texts(page, '.steps .place:visible'), trace.map(({ file, line, column }) => `${file}:${line}:${column}`));
  assert.equal((await texts(page, 'mark:visible'))[0], `req.get('x-tenant')`);
  assert.deepEqual(await texts(page, '.picture:visible > text'), ['src/middleware/tenant.ts', 'src/routes/catalogue.ts', 'src/stores.ts']);
  assert.equal(await page.locator('.picture:visible circle').count(), trace.length);
  assert.match(await page.textContent('#routes'), /POST\/unsafe\/labels/);
  await page.fill('#search', 'no such words');
  assert.ok(await page.isVisible('#no-match'));
});

test('it works by keyboard alone, and its address names the open finding', { skip }, async (t) => {
  const page = await open(t, SHOP);
  const press = async (...keys) => {
    for (const key of keys) await page.keyboard.press(key);
  };
  await press('/', ...'catalogue', 'Enter', 'j', 'j', 'k', 'Enter');
  assert.deepEqual(await shownRules(page), ['regex-injection', 'xss', 'sql-injection']);
  assert.deepEqual(await texts(page, '.finding[open]:visible .title b'), ['xss']);
  await page.reload();
  assert.deepEqual(await texts(page, '.finding[open] > summary:focus b'), ['xss']);
  await press('/', 'Shift+Tab', 'Space');
  assert.deepEqual(await shownRules(page), ['sql-injection']);
  await press('Escape');
  assert.match(await page.textContent('#count'), /^(\d+) of \1 shown$/);
});

test('it follows the system into the dark, can be switched, and fits a phone', { skip }, async (t) => {
  const page = await open(t, SHOP, { colorScheme: 'dark', viewport: { width: 380, height: 700 } });
  const isDark = () => page.evaluate(() => Number(/\d+/.exec(getComputedStyle(document.body).backgroundColor)[0]) < 128);
  assert.equal(await isDark(), true);
  await page.click('#theme');
  assert.equal(await isDark(), false);
  assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 380);
});

test('scanned text stays text, and what was not analysed is listed', { skip }, async (t) => {
  const markup = `</script></pre><img src=x onerror=alert(1)>&amp;"`;
  const name = `"><img src=x>.js`;
  const dir = project(t, { [name]: `require('express')().get('${markup}', (req) => eval('${markup}' + req.query.a));`, '<u>broken.js': '(' });
  const page = await open(t, dir);
  assert.deepEqual([await page.locator('img, u').count(), await page.locator('script').count()], [0, 1]);
  assert.ok((await texts(page, 'mark')).at(-1).includes(markup));
  assert.ok((await page.textContent('#routes')).includes(markup + name));
  assert.match(await page.textContent('#gaps'), /<u>broken\.js:1/);
});

test('it works with a thousand findings', { skip }, async (t) => {
  const server = `require('http').createServer((req) => {\n${Array.from({ length: 10 }, (_, place) => `  eval('${place}' + req.url);\n`).join('')}});`;
  const page = await open(t, project(t, Object.fromEntries(Array.from({ length: 100 }, (_, place) => [`part${place % 20}/server${place}.js`, server]))));
  assert.equal(await page.textContent('#count'), '1000 of 1000 shown');
  assert.ok(fs.statSync(new URL(page.url())).size < 5e6);
  await page.click('[data-value="part7/"]');
  await page.fill('#search', 'server87.js:11');
  await page.click('.finding:visible > summary');
  assert.equal((await texts(page, 'mark:visible')).at(-1), `eval('9' + req.url)`);
});
