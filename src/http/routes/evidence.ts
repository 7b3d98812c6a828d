import { pipeline } from 'node:stream/promises';
import { bundleOf } from '../../evidence/bundle.js';
import { Trust, keyIdOf } from '../../audit/signing-key.js';
import { type Evidence, evidenceOf, faultsOf } from '../../evidence/verify-call.js';
import { requireSigned } from '../../recordings/ready.js';
import { audit, identityOf } from '../auth.js';
import { type ApiDeps, findCall } from '../deps.js';
import { openForClient } from '../flagged.js';
import { Problem, ignoreHangUp, or503 } from '../problem.js';
import { route } from '../route.js';
import { evidence } from '../schemas/administration.js';
import { callPath } from '../schemas/requests.js';

export const evidenceRoutes = [
  route({
    id: 'checkEvidence',
    method: 'GET',
    path: '/v1/calls/{id}/evidence',
    summary: "The call's manifest, and what is wrong with it or the MP3",
    scope: 'read',
    params: callPath,
    returns: evidence,
    async handle({ deps, params }) {
      const found = await gather(deps, params.id);
      const trust = await Trust.load(deps.keysDir);
      const problems = await or503('storage', faultsOf(found, trust, deps.recordingReader));
      const { body = 'null', signer } = found.manifest ?? {};
      const manifest = JSON.parse(body) as Record<string, unknown> | null;
      return { manifest, signer: signer ? keyIdOf(signer) : '', problems };
    },
  }),
  route({
    id: 'getBundle',
    method: 'GET',
    path: '/v1/calls/{id}/bundle.tar',
    summary: 'The MP3 with its signed manifest',
    scope: 'listen',
    params: callPath,
    returns: 'application/x-tar',
    async handle({ deps, request, response, params: { id } }) {
      const { stored, manifest } = await gather(deps, id);
      if (!manifest) throw new Problem('recording_damaged', "The call's manifest was removed.");
      const audio =
        stored.outcome?.state === 'ready'
          ? await openForClient(deps, identityOf(request), stored)
          : undefined;
      if (request.method === 'HEAD') return void response.attachment(`${id}.tar`).end();
      await audit(deps, request, { action: 'export', callId: id, detail: { format: 'bundle' } });
      const content = audio && { size: audio.size, bytes: await or503('storage', audio.read()) };
      await pipeline(bundleOf(manifest, content), response.attachment(`${id}.tar`)).catch(ignoreHangUp);
    },
  }),
];

async function gather(deps: ApiDeps, id: string): Promise<Evidence> {
  await findCall(deps, id);
  const stored = await or503('store', deps.manifestSigner.whenSigned(id));
  requireSigned(stored);
  const [found] = await or503('store', evidenceOf(await deps.database.ready(), [stored]));
  return found ?? { stored, entries: [] };
}
