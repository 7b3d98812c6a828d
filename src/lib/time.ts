// The dashboard imports this file too, so it must not import from Node.

export const HOUR_MS = 3_600_000;
export const DAY_MS = 24 * HOUR_MS;

export const backOffMs = (failures: number, longestMs = 600_000) =>
  Math.min(1000 * 2 ** (failures - 1), longestMs);

/** What statistics can be grouped by. */
export const UNIT_MS = { '10s': 10_000, '2m': 120_000, hour: HOUR_MS, day: DAY_MS };
