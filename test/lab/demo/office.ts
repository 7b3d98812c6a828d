import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { Callreel } from '../callreel.js';
import { Pbx } from '../pbx.js';
import { Phone } from '../phone.js';

export type Office = Awaited<ReturnType<typeof openOffice>>;

/** A PBX with callreel beside it, an agent, a customer, two carriers and an account for a softphone. */
export async function openOffice(onExit: (cleanUp: () => Promise<unknown>) => void) {
  const pbx = await Pbx.create();
  onExit(() => pbx.stop());
  const [customer, agent, carrierA, carrierB] = await Promise.all(
    ['customer', 'agent', 'carrier-a', 'carrier-b'].map((name) => Phone.create(name)),
  );
  const softphone = { name: 'softphone', password: randomBytes(6).toString('hex') };
  const app = await Callreel.beside(pbx);
  onExit(() => app.stop());
  await app.startPbx({
    files: { 'extensions.conf': readFileSync(new URL('extensions.conf', import.meta.url), 'utf8') },
    endpoints: [
      { name: agent.name, phone: agent, context: 'from-agents' },
      { ...softphone, context: 'from-agents' },
      ...[customer, carrierA, carrierB].map((phone) => ({
        name: phone.name,
        phone,
        context: 'from-carrier',
      })),
    ],
  });
  await app.start();
  return { pbx, app, customer, agent, carrierA, carrierB, softphone };
}
