import { randomBytes } from 'node:crypto';
import type { Inspector } from '../asterisk/inspector.js';
import { until } from './finding.js';
import { isLoaded } from './modules.js';

/** What the dialplan that Asterisk has loaded says of itself. */
export interface DialplanProbe {
  release: string;
  pauseKeys: string;
  resumeKeys: string;
  spoolDir: string;
  tonesDir: string;
  /** SIZE/LINES of each tone. */
  tones: string[];
  seesOurFile: boolean;
}

export const newToken = () => randomBytes(8).toString('hex');

/** Starts a call of ours that leaves no CDR. */
export async function originate(
  pbx: Inspector,
  extension: string,
  id: string,
  variables: Record<string, string>,
) {
  const noCdr = (await isLoaded(pbx, 'func_cdr')) && { __cr_cdr: '1', 'CDR_PROP(disable)': '1' };
  await pbx.originate(extension, id, { ...variables, ...noCdr });
}

/** Runs an extension until it has set cr_report, and reads that and `more`. Undefined if there is no such extension. */
export async function reportOf(
  pbx: Inspector,
  extension: string,
  { token = newToken(), more = '', variables = {} } = {},
) {
  const id = `callreel-doctor-${token}`;
  try {
    await originate(pbx, extension, id, { ...variables, cr_token: token });
    const text = await until('the dialplan to report', 5000, async () => {
      const value = await pbx.get('cr_report', id);
      return value !== '' && value;
    });
    return text === undefined
      ? undefined
      : { fields: text.split('|'), more: more && (await pbx.get(more, id)) };
  } finally {
    await pbx.hangUp(id);
  }
}

/** With a token, it tries that token's files in the spool. */
export async function probe(pbx: Inspector, token?: string): Promise<DialplanProbe | undefined> {
  const report = await reportOf(pbx, 'probe', { token, more: 'cr_tones' });
  if (!report) return undefined;
  const [release = '', pauseKeys = '', resumeKeys = '', spoolDir = '', tonesDir = '', sees] = report.fields;
  const tones = report.more?.split('|') ?? [];
  return { release, pauseKeys, resumeKeys, spoolDir, tonesDir, tones, seesOurFile: Number(sees) === 1 };
}
