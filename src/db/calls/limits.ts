/** A call is within these limits if it matches any one entry. */
export type Limits = Record<(typeof LIMIT_KINDS)[number], string[]>;

export const LIMIT_KINDS = ['agents', 'queues', 'tags'] as const;
