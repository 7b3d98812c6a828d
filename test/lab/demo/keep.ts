import { speech } from '../audio.js';
import type { IncomingCall } from '../phone.js';
import { LOOPBACK } from '../ports.js';
import { sleep } from '../wait.js';
import type { Installation } from './installation.js';
import { report } from './report.js';
import { takeCalls, TRAFFIC_MINUTES } from './traffic.js';

const NUMBERS = { customer: '100', failover: '503', busy: '486' };

function instructions({ pbx, app, softphone }: Installation): string {
  const curl = `curl -H 'Authorization: Bearer ${app.settings.ADMIN_TOKEN}'`;
  return `
Open the dashboard. Other agents go on making calls for ${TRAFFIC_MINUTES} minutes, and one carrier is in trouble:
  ${app.url}/#token=${app.settings.ADMIN_TOKEN}

Or be the agent. Register a softphone on this machine (the PBX listens on loopback only):
  server    ${LOOPBACK}:${pbx.sipPort}, UDP
  user      ${softphone.name}
  password  ${softphone.password}
  audio     G.711 or G.722, with keys as RFC 4733 or SIP INFO

Dial ${NUMBERS.customer} for a customer who counts aloud, so that you can hear in the MP3 what was left out.
Press #1 to pause (one beep) and #3 to resume (two beeps). Hang up, and the call is shown here.
Dial ${NUMBERS.failover} to reach the same customer by failover, or ${NUMBERS.busy} for a busy line.

The API lists the calls, and pauses or resumes the one that you are on:
  ${curl} ${app.url}/v1/calls
  ${curl} -X POST ${app.url}/v1/endpoints/${softphone.name}/pause
  ${curl} -X POST ${app.url}/v1/endpoints/${softphone.name}/resume

Ctrl-C stops it all. The MP3s stay.`;
}

async function showNewCalls({ app }: Installation): Promise<never> {
  const endedIds = async (): Promise<string[]> =>
    (await app.api('/v1/calls?state=ended&endpoint=carrier-a')).body.items
      .filter(({ to }) => !to.number.startsWith('+'))
      .map(({ id }) => id);
  const shown = new Set(await endedIds());
  for (;;) {
    await sleep(500);
    for (const id of (await endedIds()).filter((id) => !shown.has(id))) {
      shown.add(id);
      console.log();
      await report(app, await app.merged(id), id);
    }
  }
}

/** Plays the outside world for a person with a softphone. */
export function keepOpen(installation: Installation): Promise<never> {
  const oneToTwenty = Array.from({ length: 20 }, (_, index) => `digits/${index + 1}`);
  const counting = speech(installation.pbx.soundsDir, oneToTwenty, { loop: true });
  const talk = (call: IncomingCall) => {
    call.say(counting);
    // It rejects if the caller has hung up first.
    call.answer().catch(() => undefined);
  };
  const refusals = new Map([
    [NUMBERS.failover, 503],
    [NUMBERS.busy, 486],
  ]);
  console.log(instructions(installation));
  return Promise.race([
    takeCalls(installation.carrierA, (call) =>
      refusals.has(call.number) ? call.reject(refusals.get(call.number)) : talk(call),
    ),
    takeCalls(installation.carrierB, talk),
    showNewCalls(installation),
  ]);
}
