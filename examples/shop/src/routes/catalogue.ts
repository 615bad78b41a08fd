import escapeHtml from 'escape-html';
import { Router } from 'express';

import { products } from '../stores.js';

const page = (title: string): string => `<!doctype html><h1>${title}</h1>`;

export const catalogue = Router();

catalogue.get('/unsafe/products', async (req, res) => {
  res.json(await products.listUnsafely(req.tenant));
});

catalogue.get('/safe/products', async (req, res) => {
  res.json(await products.list(req.tenant));
});

catalogue.get('/unsafe/search', async (req, res) => {
  const pattern = new RegExp(String(req.query.q), 'i');
  res.json((await products.list(req.tenant)).filter(({ name }) => pattern.test(name)));
});

catalogue.get('/safe/search', async (req, res) => {
  const term = String(req.query.q).toLowerCase();
  res.json((await products.list(req.tenant)).filter(({ name }) => name.toLowerCase().includes(term)));
});

catalogue.get('/unsafe/categories/:name', (req, res) => {
  res.send(page(req.params.name));
});

catalogue.get('/safe/categories/:name', (req, res) => {
  res.send(page(escapeHtml(req.params.name)));
});
