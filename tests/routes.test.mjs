import assert from 'node:assert/strict';
import { test } from 'node:test';

import { places, project, report, sinkline } from './support/project.mjs';

const SERVER = '{ "name": "app", "private": true, "dependencies": { "express": "5.1.0", "next": "16.0.0" } }';
const FILES = {
  'package.json': SERVER,
  'app.js': [
    "const app = require('express')();",
    'const wrap = (handler) => (req, res, next) => handler(req, res).catch(next);',
    'const signedIn = (req, res, next) => next();',
    'const helper = (req) => req.query.id;',
    "app.get('/notes/:id', signedIn, wrap(async (req, res) => res.json(helper(req))));",
    "app.route('/notes').post((req, res) => res.end());",
    "app.listen(80).on('error', () => {});",
  ].join('\n'),
  'app/api/route.js': 'export function DELETE() {}',
  'plugin.js': "exports.start = ({ router }) => router.put('/plugin', (req, res) => res.end());\nexports.loose = (req, res) => res.json(req.body);",
  'typed.ts': "import type { Request } from 'express';\nexport const typed = (incoming: Request) => incoming.body;",
  'users.ts': "import { Controller, Get } from '@nestjs/common';\n@Controller() export class Users {\n  @Get(':id') find() {}\n}",
};

test('inspect --routes lists each handler with its place, method, path and reason', (t) => {
  const dir = project(t, FILES);
  const { routes } = JSON.parse(sinkline(dir, ['inspect', '--routes', '--format', 'json']).stdout);
  assert.deepEqual(routes.map(({ file, line, method, path, reason }) => [`${file}:${line}`, method, path, reason]), [
    ['app/api/route.js:1', 'DELETE', null, 'registered'],
    ['app.js:2', null, null, 'middleware'],
    ['app.js:3', null, null, 'middleware'],
    ['app.js:5', 'GET', '/notes/:id', 'registered'],
    ['app.js:6', 'POST', '/notes', 'registered'],
    ['plugin.js:1', 'PUT', '/plugin', 'route'],
    ['plugin.js:2', null, null, 'use'],
    ['typed.ts:2', null, null, 'types'],
    ['users.ts:3', 'GET', ':id', 'registered'],
  ]);
  assert.match(sinkline(dir, ['inspect', '--routes', 'plugin.js']).stdout, /^PUT +\/plugin +plugin\.js:1:\d+ +given to a route method of an unknown object\n- +- +plugin\.js:2:\d+ +by the use of its parameters\n$/);
  assert.match(sinkline(dir).stdout, /^No findings in 5 files with 9 request handlers\.$/m);
  assert.match(sinkline(dir, ['--routes']).stderr, /belongs to `sinkline inspect`/);
});

test('a server that shows no handler gets a note', (t) => {
  const dir = project(t, { 'package.json': SERVER, 'app.js': "require('express')().listen(80);" });
  assert.match(sinkline(dir).stdout, /^Note: The project depends on express, but no request handler was found/m);
  assert.equal(sinkline(dir, ['inspect', '--routes']).stdout, 'No request handlers.\n');
  assert.equal(report(project(t, FILES)).notes, undefined);
});

test('packages that are not installed are mentioned once, and are no gap', (t) => {
  const code = "require('absent-a/sub'); require('@absent/b'); require('present'); require('express'); require('fs');";
  const { notes, incomplete } = report(project(t, { 'index.js': code, 'other.js': code, 'node_modules/present/index.js': '' }));
  assert.deepEqual([notes, incomplete], [['2 imported packages are not installed (@absent/b, absent-a), so a flaw inside them goes unseen.'], []]);
});

test('each of many routes that one helper registers has its witness', (t) => {
  const numbers = Array.from({ length: 30 }, (_, number) => number);
  const code = [
    "const app = require('express')();",
    'const add = (path, handler) => app.get(path, async (req, res, next) => { try { await handler(req, res); } catch (error) { next(error); } });',
    ...numbers.map((number) => `add('/${number}', (req, res) => res.json(eval(req.query.code${number})));`),
  ];
  const found = places(report(project(t, { 'package.json': SERVER, 'app.js': code.join('\n') })));
  assert.deepEqual(found, numbers.map((number) => `app.js:${number + 3} code-injection`));
});

test('procedures and tools are request handlers too', (t) => {
  const dir = project(t, {
    'rpc.js': "require('@trpc/server').initTRPC.create().procedure.query(({ input }) => input);",
    'ipc.js': "require('electron').ipcMain.handle('save', (event, text) => text);",
  });
  const { routes } = JSON.parse(sinkline(dir, ['inspect', '--routes', '--format', 'json']).stdout);
  assert.deepEqual(routes.map(({ file, path }) => [file, path]), [['ipc.js', 'save'], ['rpc.js', null]]);
});
