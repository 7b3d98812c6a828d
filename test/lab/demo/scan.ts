import type { Callreel } from '../callreel.js';
import { until } from '../wait.js';
import { print, seconds } from './report.js';

const NAMES = [
  'SPEECH_URL',
  'SPEECH_MODEL',
  'SPEECH_API_KEY',
  'SPEECH_LANGUAGE',
  'SPOKEN_CARDS',
  'TRANSCRIPTS',
];
const SCAN_MS = 300_000;

/** Those of our own environment, or undefined without a speech server. */
export function speechSettings(): Record<string, string> | undefined {
  const given = NAMES.map((name) => [name, process.env[`CALLREEL_${name}`]]).filter(([, value]) => value);
  return process.env.CALLREEL_SPEECH_URL ? Object.fromEntries(given) : undefined;
}

/** Prints a call's transcript and findings. Resolves to what is wrong with them. */
export async function reportScan(app: Callreel, id: string, hasCard = false): Promise<string[]> {
  const ifTried = async () => {
    const { scan } = (await app.call(id)).recording;
    return scan && (scan.state !== 'waiting' || scan.failure) && scan;
  };
  const scan = await until('the speech server to answer', ifTried, { timeoutMs: SCAN_MS, intervalMs: 250 });
  if (scan.state === 'waiting' || scan.state === 'failed') return [`it was not scanned: ${scan.failure}`];

  for (const { side, text } of (await app.api(`/v1/calls/${id}/transcript`)).body.segments ?? [])
    print('said', `${side === 'outside' ? 'customer' : 'agent'}: ${text}`);
  const found = scan.findings.map(
    ({ kind, fromMs, toMs }) => `${kind} from ${seconds(fromMs)} to ${seconds(toMs)}`,
  );
  print('scan', [scan.state, ...found].join(', '));
  if (found.length > 0 === hasCard) return [];
  return [hasCard ? 'the scan missed the card number' : 'the scan found card data where none was recorded'];
}
