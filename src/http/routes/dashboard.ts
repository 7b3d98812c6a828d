import { readFile } from 'node:fs/promises';
import { extname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { contentSecurityPolicy } from 'helmet';
import { z } from 'zod';
import { unlessMissing } from '../../lib/errors.js';
import { Problem } from '../problem.js';
import { type Context, route } from '../route.js';

/** What the build made, also when the server runs from src/. */
const DIST = fileURLToPath(new URL('../../../dist', import.meta.url));

const [SELF, NONE] = [["'self'"], ["'none'"]];
/** The style element that wavesurfer.js puts in its shadow root. The browser tests fail if an upgrade changes it. */
const WAVESURFER_STYLE = "'sha256-x/KmdM/SGREoWmRNaCGscEMcg0v66RABBc4c26fxqKA='";
const POLICY = {
  defaultSrc: NONE,
  scriptSrc: SELF,
  styleSrc: [...SELF, WAVESURFER_STYLE],
  imgSrc: SELF,
  connectSrc: SELF,
  mediaSrc: SELF,
  baseUri: NONE,
  formAction: NONE,
  frameAncestors: NONE,
};

const setPolicy = contentSecurityPolicy({ useDefaults: false, directives: POLICY });

/** The page holds no data, so it needs no token. */
export const dashboardRoutes = [
  route({
    id: 'getDashboard',
    method: 'GET',
    path: '/',
    summary: 'The dashboard',
    scope: 'open',
    returns: 'text/html',
    handle: (context) => sendPage(context, 'index.html'),
  }),
  route({
    id: 'getDashboardFile',
    method: 'GET',
    path: '/assets/{file}',
    summary: 'A file of the dashboard',
    scope: 'open',
    params: z.object({ file: z.string().regex(/^\w[\w.-]{0,99}$/, 'must be the name of a file') }),
    returns: '*/*',
    handle: (context) => sendPage(context, `assets/${context.params.file}`),
  }),
  route({
    id: 'getOpenApi',
    method: 'GET',
    path: '/openapi.json',
    summary: 'This document',
    scope: 'any',
    returns: z.looseObject({}),
    handle: () => readFile(join(DIST, 'openapi.json'), 'utf8'),
  }),
];

async function sendPage({ request, response }: Context, file: string): Promise<void> {
  const content = await readFile(join(DIST, 'dashboard', file)).catch(unlessMissing);
  if (!content) throw new Problem('not_found', 'There is no such file.');
  setPolicy(request, response, () => response.type(extname(file)).send(content));
}
