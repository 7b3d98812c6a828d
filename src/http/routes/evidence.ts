import { pipeline } from 'node:stream/promises';
import { Router } from 'express';
import { bundleOf } from '../../evidence/bundle.js';
import { evidenceOf, faultsOf } from '../../evidence/verify-call.js';
import { requireSigned } from '../../recordings/ready.js';
import { Trust, keyIdOf } from '../../evidence/signing-key.js';
import { audit, needs } from '../auth.js';
import { type ApiParts, findCall } from '../deps.js';
import { Problem, ignoreHangUp, or503 } from '../problem.js';
import { allowMethods } from '../schemas/requests.js';

export function evidenceRoutes(parts: ApiParts): Router {
  const { database, manifestSigner, recordingReader, keysDir } = parts;
  const router = Router();

  async function gather(id: string) {
    await findCall(parts, id);
    const stored = await or503('store', manifestSigner.settled(id));
    requireSigned(stored);
    const [evidence = { stored, entries: [] }] = await or503(
      'store',
      evidenceOf(await database.ready(), [stored]),
    );
    return evidence;
  }

  router
    .route('/calls/:id/evidence')
    .get(needs('read'), async (request, response) => {
      const evidence = await gather(request.params.id);
      const problems = await or503('storage', faultsOf(evidence, await Trust.load(keysDir), recordingReader));
      const { body = 'null', signer } = evidence.manifest ?? {};
      response.json({
        manifest: JSON.parse(body) as unknown,
        signer: signer ? keyIdOf(signer) : '',
        problems,
      });
    })
    .all(allowMethods('GET'));

  router
    .route('/calls/:id/bundle.tar')
    .get(needs('listen'), async (request, response) => {
      const { id } = request.params;
      const { stored, manifest } = await gather(id);
      if (!manifest) throw new Problem('recording_damaged', "The call's manifest was removed.");
      const audio =
        stored.outcome?.state === 'ready'
          ? await or503('storage', recordingReader.open(id, stored.outcome))
          : undefined;
      if (request.method === 'HEAD') return void response.attachment(`${id}.tar`).end();
      await audit(parts, request, { action: 'export', callId: id, detail: { format: 'bundle' } });
      const content = audio && { size: audio.size, bytes: await or503('storage', audio.read()) };
      await pipeline(bundleOf(manifest, content), response.attachment(`${id}.tar`)).catch(ignoreHangUp);
    })
    .all(allowMethods('GET'));

  return router;
}
