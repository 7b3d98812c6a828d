import { type Logger, pino } from 'pino';
import type { StoreSettings } from '../settings/settings.js';

export const createLog = ({ logLevel }: StoreSettings): Logger =>
  pino({
    level: logLevel,
    base: undefined,
    timestamp: pino.stdTimeFunctions.isoTime,
    formatters: { level: (level) => ({ level }) },
  });

/** For a command that reports in plain lines. */
export const silentLog = () => pino({ enabled: false });
