import { fileURLToPath } from 'node:url';
import express, { Router } from 'express';
import { contentSecurityPolicy } from 'helmet';

/** The built page, also when the server runs from src/. */
const FOLDER = fileURLToPath(new URL('../../../dist/dashboard', import.meta.url));

const [SELF, NONE] = [["'self'"], ["'none'"]];
const POLICY = {
  defaultSrc: NONE,
  scriptSrc: SELF,
  styleSrc: SELF,
  imgSrc: SELF,
  connectSrc: SELF,
  mediaSrc: SELF,
  baseUri: NONE,
  formAction: NONE,
  frameAncestors: NONE,
};

/** The page holds no data, so it needs no token. Mount this before the token's guard. */
export function dashboardRoutes(): Router {
  return Router().get(
    ['/', '/assets/:file'],
    contentSecurityPolicy({ useDefaults: false, directives: POLICY }),
    express.static(FOLDER, { cacheControl: false, redirect: false }),
  );
}
