// `callreel/client`. A browser can load this folder as it is, so it imports nothing from outside but types.
export { CallreelClient, type ClientOptions } from './client.js';
export { CallreelError, type ProblemCode } from './error.js';
export type * from './types.js';
export { whilePaused } from './while-paused.js';
