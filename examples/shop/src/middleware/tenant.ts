import type { RequestHandler } from 'express';

declare module 'express-serve-static-core' {
  interface Request {
    tenant: string;
  }
}

export const identifyTenant: RequestHandler = (req, _res, next) => {
  req.tenant = req.get('x-tenant') ?? 'default';
  next();
};
