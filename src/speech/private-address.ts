import { lookup } from 'node:dns';
import { BlockList, isIP, isIPv6, type LookupFunction } from 'node:net';

/** Loopback, private, link-local, carrier-grade NAT (which VPNs use) and unique local. */
const NETWORKS = `
  127.0.0.0/8 10.0.0.0/8 172.16.0.0/12 192.168.0.0/16 169.254.0.0/16 100.64.0.0/10
  ::1/128 fe80::/10 fc00::/7`;

const familyOf = (address: string) => (isIPv6(address) ? 'ipv6' : 'ipv4');

const PRIVATE = new BlockList();
for (const network of NETWORKS.trim().split(/\s+/)) {
  const [address = '', prefix] = network.split('/');
  PRIVATE.addSubnet(address, Number(prefix), familyOf(address));
}

const isPrivate = (address: string) => PRIVATE.check(address, familyOf(address));

export class PublicAddressError extends Error {
  constructor(host: string) {
    super(`${host} is at a public address, so plain HTTP to it is refused: use https`);
  }
}

/** False for a name, which only `lookUpPrivate` can judge. */
export function isPlainToPublic({ protocol, hostname }: URL): boolean {
  const address = hostname.replace(/^\[|\]$/g, '');
  return protocol === 'http:' && isIP(address) !== 0 && !isPrivate(address);
}

/** A socket's `lookup` that gives only private addresses, so what is checked is what is connected to. */
export const lookUpPrivate: LookupFunction = (hostname, options, done) =>
  lookup(hostname, { ...options, all: true }, (error, found) => {
    if (error) return done(error, []);
    const allowed = found.filter(({ address }) => isPrivate(address));
    const [first] = allowed;
    if (!first) done(new PublicAddressError(hostname), []);
    else if (options.all) done(null, allowed);
    else done(null, first.address, first.family);
  });
