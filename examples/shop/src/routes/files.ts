import { exec, execFile } from 'node:child_process';
import { readFile } from 'node:fs/promises';
import path from 'node:path';
import { promisify } from 'node:util';

import { Router } from 'express';

import { INVOICES } from '../config.js';

export const files = Router();

files.get('/unsafe/invoices/:name', async (req, res) => {
  res.type('pdf').send(await readFile(path.join(INVOICES, req.params.name)));
});

files.get('/safe/invoices/:name', async (req, res) => {
  res.type('pdf').send(await readFile(path.join(INVOICES, path.basename(req.params.name))));
});

files.post('/unsafe/labels', async (req, res) => {
  await promisify(exec)(`print-label -- "${req.body.address}"`);
  res.sendStatus(204);
});

files.post('/safe/labels', async (req, res) => {
  await promisify(execFile)('print-label', ['--', String(req.body.address)]);
  res.sendStatus(204);
});
