import { endpointOf, isLocal } from './channels.js';

/**
 * Endpoint names as the alternatives of a regular expression that Asterisk and JavaScript read alike. A `*` at the end
 * of a name matches anything. With no names it is empty.
 */
export const patternOf = (endpoints: readonly string[]) =>
  endpoints.map((name) => name.replace(/[.+]/g, '[$&]').replace(/\*$/, '[^/&]*')).join('|');

/** The endpoints that lead to the outside world. */
export class Trunks {
  readonly #names: RegExp;

  constructor(readonly pattern: string) {
    this.#names = new RegExp(`^(?:${pattern})$`);
  }

  /** With none, only the routines say who is outside. */
  get areKnown(): boolean {
    return this.pattern !== '';
  }

  has(endpoint: string): boolean {
    return this.areKnown && this.#names.test(endpoint);
  }

  /** `channel` is a name such as PJSIP/carrier-0000002a. */
  carry(channel: string): boolean {
    return !isLocal(channel) && this.has(endpointOf(channel));
  }
}
