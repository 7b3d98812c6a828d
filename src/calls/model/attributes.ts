/** Another system's ids for a call, such as an order number. */
export type Attributes = Record<string, string>;

/** A JSON merge patch, as in RFC 7396: null removes a key. */
export type AttributesPatch = Record<string, string | null>;

export const MAX_ATTRIBUTES = 20;
/** With the longest value, it fits the 200 characters of a search. It has no ":" or "=", which end it there. */
export const ATTRIBUTE_KEY = /^[A-Za-z][\w.-]{0,63}$/;
export const MAX_ATTRIBUTE_VALUE = 128;

export const pairsOf = (attributes: Attributes = {}, separator = '=') =>
  Object.entries(attributes).map((pair) => pair.join(separator));
