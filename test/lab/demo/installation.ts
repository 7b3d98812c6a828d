import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { Callreel } from '../callreel.js';
import { Pbx } from '../pbx.js';
import { Phone } from '../phone.js';
import { Traffic } from './traffic.js';

const GOOD_LINE = { rtcp: { rttMs: 25, packetsLost: 0, jitterMs: 2 } };
const BAD_LINE = { loss: 0.05, rtcp: { rttMs: 320, packetsLost: 8, jitterMs: 35 } };

export type Installation = Awaited<ReturnType<typeof openInstallation>>;

/** A PBX with callreel beside it, agents, a customer, three carriers and an account for a softphone. */
export async function openInstallation(
  onExit: (cleanUp: () => Promise<unknown>) => void,
  settings?: Record<string, string>,
) {
  const pbx = await Pbx.create();
  onExit(() => pbx.stop());
  const phones = (...names: string[]) => Promise.all(names.map((name) => Phone.create(name, GOOD_LINE)));
  const [agent, ...desks] = await phones('agent', 'desk-1', 'desk-2', 'desk-3');
  const [customer, ...carriers] = await phones('customer', 'carrier-a', 'carrier-b');
  carriers.push(await Phone.create('carrier-c', BAD_LINE));
  const softphone = { name: 'softphone', password: randomBytes(6).toString('hex') };
  const app = await Callreel.beside(pbx, settings);
  onExit(() => app.stop());
  await app.startPbx({
    files: {
      'extensions.conf': readFileSync(new URL('extensions.conf', import.meta.url), 'utf8'),
      // The calls are too short for the usual 5 s between RTCP reports.
      'rtp.conf': 'rtcpinterval = 1000\n',
    },
    endpoints: [
      ...[agent, ...desks].map((phone) => ({ name: phone.name, phone, context: 'from-agents' })),
      { ...softphone, context: 'from-agents' },
      ...[customer, ...carriers].map((phone) => ({
        name: phone.name,
        phone,
        context: 'from-carrier',
      })),
    ],
  });
  await app.start();
  const traffic = new Traffic(pbx, customer, desks);
  const [carrierA, carrierB] = carriers.map((phone) => traffic.share(phone));
  return { pbx, app, customer, agent, carrierA, carrierB, softphone, traffic };
}
