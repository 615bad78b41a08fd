import { Router } from 'express';
import { z } from 'zod';

import { ORIGIN } from '../config.js';
import { validate } from '../middleware/validate.js';
import { users } from '../stores.js';

export const accounts = Router();

accounts.post('/unsafe/reset', async (req, res) => {
  res.json({ isValid: (await users.findOne({ resetToken: req.body.token })) !== null });
});

accounts.post('/safe/reset', validate(z.object({ token: z.string() })), async (req, res) => {
  res.json({ isValid: (await users.findOne({ resetToken: req.body.token })) !== null });
});

accounts.get('/unsafe/continue', (req, res) => {
  res.redirect(String(req.query.next));
});

accounts.get('/safe/continue', (req, res) => {
  const next = new URL(String(req.query.next), ORIGIN);
  res.redirect(next.origin === ORIGIN ? next.href : '/');
});
