export interface Channel {
  id: string;
  name: string;
}

/** Left is the outside party. */
export const SIDES = ['left', 'right'] as const;
export type Side = (typeof SIDES)[number];

export const isLocal = (name: string) => name.startsWith('Local/');

/** A unique id has the second in which its channel was made, unless somebody chose the id. */
export const madeAt = (uniqueid: string) => Number(/(\d{10})\.\d+$/.exec(uniqueid)?.[1]) * 1000 || undefined;

export const otherHalfOf = (name: string) => name.slice(0, -1) + (name.endsWith('1') ? '2' : '1');

/** "carrier" for PJSIP/carrier-0000002a. An ISDN channel has a number after its span, as in DAHDI/i1/5551234-2a. */
export function endpointOf(channel: string): string {
  return (
    (/^DAHDI\/(i\d+)\//.exec(channel) ?? /^[^/]+\/(.*)-[0-9a-f]+(;[12])?$/.exec(channel))?.[1] ?? channel
  );
}
