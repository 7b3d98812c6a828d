import { looksLikeTrunk } from '../asterisk/find-trunks.js';
import type { Inspector } from '../asterisk/inspector.js';
import { AmiRefusal } from '../asterisk/ami.js';
import { Trunks, patternOf } from '../calls/model/trunks.js';
import type { PbxSettings } from '../settings/settings.js';
import { REWRITE } from './access.js';
import { type Verdict, advice, fault, notedIn, orElse, unlessFreePbx } from './finding.js';

/** A group, a span or a channel. AMI does not list the first two. */
const DAHDI_NAME = /^[gGrRi]?\d*\*?$/;

interface Endpoint {
  name: string;
  isPjsip: boolean;
  isLikeTrunk: boolean;
}

const matcherOf = (names: string[]) => {
  const trunks = new Trunks(patternOf(names));
  return ({ name }: Endpoint) => trunks.carry(`PJSIP/${name}-0`);
};

export async function checkTrunks(
  pbx: Inspector,
  settings: PbxSettings,
  onFreePbx: boolean,
): Promise<Verdict[]> {
  const { trunks, pbxLinks } = settings;
  const loaded = await pbx.get('CALLREEL_TRUNKS');
  const reload = unlessFreePbx(`First ${REWRITE}, then "dialplan reload" in Asterisk.`);
  if (onFreePbx && !trunks)
    return orElse(
      loaded
        ? []
        : [advice('FreePBX has given callreel no trunks, so a missed call would not be noticed', reload)],
      `FreePBX names the trunks: ${loaded ?? ''}`,
    );
  if (!trunks)
    return [
      fault(
        'CALLREEL_TRUNKS is not set, so callreel cannot tell a customer from an agent, or notice a missed call',
        'Run "callreel pbx-config --out /etc/asterisk" with these settings. It proposes a line for them.',
      ),
    ];

  const verdicts: Verdict[] = [];
  const lists = [
    { setting: 'TRUNKS', names: trunks, found: loaded },
    { setting: 'PBX_LINKS', names: pbxLinks, found: await pbx.get('CALLREEL_LINKS') },
  ];
  for (const { setting, names, found } of onFreePbx ? [] : lists) {
    if (found === patternOf(names)) continue;
    const wanted = names.join() || 'none';
    verdicts.push(
      fault(`the PBX has loaded ${found || 'none'}, but CALLREEL_${setting} is ${wanted}`, reload),
    );
  }
  if (trunks.length === 0)
    return orElse(
      verdicts,
      'CALLREEL_TRUNKS is none: the routines say who is outside, and a missed call is not noticed',
    );

  const endpoints = await endpointsOf(pbx, verdicts);
  const hasDahdi = await pbx.hasModule('chan_dahdi');
  for (const { setting, names } of lists) {
    const unknown = names.filter(
      (name) => !endpoints.some(matcherOf([name])) && !(hasDahdi && DAHDI_NAME.test(name)),
    );
    if (unknown.length === 0) continue;
    // A call through chan_sip or IAX2 can also be named after a user or a host, and AMI lists neither.
    const status = endpoints.every(({ isPjsip }) => isPjsip) ? fault : advice;
    verdicts.push(
      status(
        `no endpoint matches ${unknown.join(', ')} in CALLREEL_${setting}`,
        `Correct the name, in which capitals count, or take it out. Then ${REWRITE}, and "dialplan reload" in Asterisk.`,
      ),
    );
  }
  const isListed = matcherOf([...trunks, ...pbxLinks]);
  const unlisted = endpoints.filter((each) => each.isLikeTrunk && !isListed(each)).map(({ name }) => name);
  if (unlisted.length > 0 && !onFreePbx)
    verdicts.push(
      advice(
        `these look like trunks, but are treated as phones and get the pause keys: ${unlisted.join(', ')}`,
        'That is right for a phone with a fixed address. Add a carrier to CALLREEL_TRUNKS, and another of your PBXs that runs callreel to CALLREEL_PBX_LINKS.',
      ),
    );
  return orElse(
    verdicts,
    `the PBX has loaded ${trunks.join(', ')}, and no other endpoint looks like a trunk`,
  );
}

async function endpointsOf(pbx: Inspector, verdicts: Verdict[]): Promise<Endpoint[]> {
  // Asterisk refuses if the driver is not loaded, and PJSIP also if it has no endpoint.
  const list = (action: string) =>
    pbx.list(action).catch((error: unknown) => {
      if (error instanceof AmiRefusal) return [];
      throw error;
    });
  // AMI shows an identify only along with the endpoint's passwords. The filter keeps those out of the reply.
  const lines = await pbx
    .config('pjsip.conf', { Filter: 'type=^(identify|registration)$' })
    .catch(notedIn(verdicts));
  const identified = new Set(lines.filter(({ name }) => name === 'endpoint').map(({ value }) => value));
  const pjsip = (await list('PJSIPShowEndpoints')).map(({ objectname: name = '', auths, outboundauths }) => ({
    name,
    isPjsip: true,
    isLikeTrunk: identified.has(name) || looksLikeTrunk(outboundauths, auths),
  }));
  const peers = [...(await list('SIPpeers')), ...(await list('IAXpeerlist'))].map(
    ({ objectname = '', dynamic }) => ({
      name: objectname,
      isPjsip: false,
      isLikeTrunk: dynamic === 'no',
    }),
  );
  return [...pjsip, ...peers];
}
