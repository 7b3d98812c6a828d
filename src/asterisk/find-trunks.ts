/** Runs a command in Asterisk's console, and gives its output. For a driver that is not loaded, that is a refusal. */
export type Console = (command: string) => string;

const DAHDI_GROUPS = 64;

/** The endpoints that look like trunks, on every channel driver. It needs no AMI user, so it works before set-up. */
export function findTrunks(cli: Console): string[] {
  const found = [
    ...pjsipTrunks(cli),
    ...fixedPeers(cli('sip show peers'), /^(.{25}) .{39} {5}/gm),
    ...fixedPeers(cli('iax2 show peers'), /^(.{15}) {2}.* \(S\) /gm),
    ...dahdiTrunks(cli),
  ];
  return [...new Set(found)];
}

const allOf = (pattern: RegExp, text: string) => [...text.matchAll(pattern)].map(([, found = '']) => found);

/** A column such as `name/username`. Asterisk cuts a long name short, and a `*` stands for the rest. */
const nameIn = (column: string) => /^([^/ ]*)[/ ]/.exec(column)?.[1] ?? `${column}*`;

/** Many guides give a phone its own inbound password as `outbound_auth` too. */
export const looksLikeTrunk = (outboundAuth: string | undefined, inboundAuth: string | undefined) =>
  Boolean(outboundAuth) && outboundAuth !== inboundAuth;

function pjsipTrunks(cli: Console): string[] {
  const endpoints = cli('pjsip show endpoints')
    .split(/^ Endpoint: {2}/m)
    .slice(1)
    .filter((text) => !text.startsWith('<'))
    .filter((text) => {
      const auth = (direction: string) => new RegExp(`^ +${direction}Auth: +([^/\\s]+)`, 'm').exec(text)?.[1];
      return /^ +Identify: /m.test(text) || looksLikeTrunk(auth('Out'), auth('In'));
    })
    .map((text) => nameIn(text.slice(0, 51)));
  const registered = allOf(/^ ([^\s/<]+)\/sips?:/gm, cli('pjsip show registrations')).flatMap((name) =>
    allOf(/^ endpoint +: (\S+)/gm, cli(`pjsip show registration ${name}`)),
  );
  return [...endpoints, ...registered];
}

/** A phone registers, and so is dynamic. */
const fixedPeers = (listing: string, row: RegExp) => allOf(row, listing).map(nameIn).filter(Boolean);

/** A line is dialled by its group, in any of four orders. Its channels are named by span on ISDN, and else by number. */
function dahdiTrunks(cli: Console): string[] {
  const channelsIn = (filter: string) => allOf(/^ *(\d+) /gm, cli(`dahdi show channels${filter}`));
  const names = new Map<string, string>();
  for (const channel of channelsIn('')) {
    const details = cli(`dahdi show channel ${channel}`);
    const [span] = allOf(/^Span: (\d+)/gm, details);
    const [signalling = ''] = allOf(/^Signalling Type: (.*)/gm, details);
    // The port of a phone uses FXO signalling.
    if (!signalling.startsWith('FXO'))
      names.set(channel, signalling.startsWith('ISDN') ? `i${span ?? ''}` : channel);
  }
  if (names.size === 0) return [];
  const groups = [...Array(DAHDI_GROUPS).keys()].filter((group) =>
    channelsIn(` group ${group}`).some((channel) => names.has(channel)),
  );
  return [
    ...names.values(),
    ...groups.flatMap((group) => ['g', 'G', 'r', 'R'].map((order) => `${order}${group}`)),
  ];
}
