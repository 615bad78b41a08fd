import { Router } from 'express';

import { PARTNER_HOSTS } from '../config.js';

async function loadFeed(url: string | URL): Promise<unknown> {
  const response = await fetch(url, { redirect: 'error' });
  return response.json();
}

export const partners = Router();

partners.post('/unsafe/feeds', async (req, res) => {
  res.json(await loadFeed(req.body.url));
});

partners.post('/safe/feeds', async (req, res) => {
  const url = new URL(req.body.url);
  if (PARTNER_HOSTS.has(url.hostname)) res.json(await loadFeed(url));
  else res.sendStatus(400);
});
