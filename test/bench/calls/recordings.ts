import { toneMs } from '../../lab/audio.js';
import { HZ, type Times } from './crowd.js';
import { type Figures, mustBeZero, percentile } from './figures.js';
import type { Installation } from './installation.js';

/** 300 ms for a resume, and as much for the agent, whom Asterisk mutes while it plays out SIP INFO keys. */
const MAY_LOSE_MS = 600;

export const dropped = (calls: Map<string, Times>) => [...calls.values()].filter(({ done }) => !done).length;

/** Holds the audio of each recording to what SIPp logged that it sent. */
export async function judgeRecordings(
  installation: Installation,
  calls: Map<string, Times>,
): Promise<Figures> {
  const verdicts: { secretMs: number; lostMs: number }[] = [];
  for (const [caller, { up, secret = 0, talk = 0, down }] of calls) {
    const audio = await installation.recording(caller);
    if (!audio) continue;
    const keptMs = Math.min(toneMs(audio.left, HZ.customer), toneMs(audio.right, HZ.agent));
    verdicts.push({
      secretMs: toneMs(audio.left, HZ.secret) + toneMs(audio.right, HZ.secret),
      lostMs: down ? down - up - (talk - secret) - keptMs : 0,
    });
  }
  const lost = verdicts.map(({ lostMs }) => lostMs);
  const leaks = verdicts.map(({ secretMs }) => secretMs).filter((ms) => ms > 0);
  const secrets = [...calls.values()].filter(({ secret }) => secret).length;
  // Nothing pauses a bare MixMonitor, so it shows that the judge can hear a leak.
  if (!installation.app && leaks.length < secrets / 2)
    throw new Error(`Only ${leaks.length} of ${secrets} secrets were heard`);
  return {
    'calls dropped': mustBeZero(dropped(calls)),
    'recordings missing': mustBeZero(calls.size - verdicts.length),
    ...(secrets > 0 && {
      'calls that sent the secret tone': { value: secrets },
      'recordings that hold it': mustBeZero(leaks.length),
      'most of it in one recording, ms': { value: Math.max(0, ...leaks) },
    }),
    'talk missing from a recording, median ms': { value: Math.round(percentile(lost, 0.5)) },
    'talk missing from a recording, most ms': { value: Math.round(Math.max(...lost)), atMost: MAY_LOSE_MS },
  };
}
