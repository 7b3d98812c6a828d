import type { Call as Leg } from '../lab/phone.js';
import type { DtmfMode } from '../lab/phone/media.js';
import { sleep } from '../lab/wait.js';

/** Within 1.5 s of other digits, `serve` takes the resume code for a part of a card number. */
const APART_MS = 1700;
/** Asterisk takes digits once its prompt has begun. */
const PROMPT_MS = 400;

const lastKeyed = new WeakMap<Leg, { kind: 'digits' | 'resume'; at: number }>();

async function press(leg: Leg, kind: 'digits' | 'resume', keys: string, dtmf?: DtmfMode): Promise<void> {
  const last = lastKeyed.get(leg);
  if (last && last.kind !== kind) await sleep(Math.max(0, last.at + APART_MS - Date.now()));
  await leg.press(keys, { dtmf });
  lastKeyed.set(leg, { kind, at: Date.now() });
}

export const keyDigits = (leg: Leg, digits: string) => press(leg, 'digits', digits);

export const keyResume = (leg: Leg, dtmf: DtmfMode) => press(leg, 'resume', '#3', dtmf);

export async function keyTransfer(leg: Leg, featureCode: string, extension: string): Promise<void> {
  await keyDigits(leg, featureCode);
  await sleep(PROMPT_MS);
  await keyDigits(leg, extension);
}
