import { Trunks, patternOf } from '../calls/model/trunks.js';
import { MAX_ENDPOINT_LIST } from '../settings/fields.js';

/** The globals of FreePBX's dialplan. */
export type Globals = Partial<Record<string, string>>;

/** CALLREEL_TRUNKS and CALLREEL_PBX_LINKS of the settings, as patterns. */
export type Named = Record<'trunks' | 'links', string>;

/** The name of a channel on an ISDN line has its span, as in DAHDI/i1/5551234-2a, and never its group. */
const ISDN_SPANS = 'i[0-9]+';
const NAME = /^[\w.@+-]+$/;

/** Each trunk's dial string, with $OUTNUM$ for the number where that comes before the endpoint. */
const dialStringsIn = (globals: Globals): string[] =>
  Object.entries(globals).flatMap(([name, value = '']) => {
    if (!/^OUT_\d+$/.test(name)) return [];
    const suffix = globals[`${name}_SUFFIX`];
    return value === 'PJSIP' ? `PJSIP/$OUTNUM$${suffix ?? ''}` : value.replace(/^AMP:/, '').split('&');
  });

/** Undefined if the dial string names none. */
function endpointIn(dialString: string): string | undefined {
  const [driver = '', target = ''] = dialString.trim().split('/');
  if (/^(Local|ENUM|DUNDI)$/i.test(driver)) return undefined;
  // As in SIP/number@peer and IAX2/user:secret@peer:port/number.
  const endpoint = target.replace(/^.*@|:\d+$/g, '');
  return NAME.test(endpoint) ? endpoint : undefined;
}

const isDahdiGroup = (dialString: string) => /^(DAHDI|ZAP)\/[gr]/i.test(dialString);

/**
 * What FreePBX adds to CALLREEL_TRUNKS: `alternatives`, each behind a bar. The rest are the trunks that are `unnamed`,
 * and the `surplus` for which there is no room. `users` are the names under which SIP and IAX2 trunks call in.
 */
export function freePbxTrunks(globals: Globals, named: Named, users: string[] = []) {
  const dialStrings = dialStringsIn(globals);
  const guests = globals.ALLOW_SIP_ANON === 'yes' ? ['anonymous'] : [];
  const lists = [new Trunks(named.trunks), new Trunks(named.links)];
  const names = [...dialStrings.flatMap((each) => endpointIn(each) ?? []), ...guests, ...users].filter(
    (name) => NAME.test(name) && !lists.some((list) => list.carry(`PJSIP/${name}-0`)),
  );
  let alternatives = dialStrings.some(isDahdiGroup) ? `|${ISDN_SPANS}` : '';
  const surplus: string[] = [];
  for (const name of new Set(names)) {
    const longer = `${alternatives}|${patternOf([name])}`;
    if (named.trunks.length + longer.length > MAX_ENDPOINT_LIST) surplus.push(name);
    else alternatives = longer;
  }
  // A custom trunk's dial string may have a password.
  const unnamed = dialStrings
    .filter((each) => !endpointIn(each) || isDahdiGroup(each))
    .map((each) => each.replace(/:[^/]*@/, '@'));
  return { alternatives, unnamed, surplus };
}
