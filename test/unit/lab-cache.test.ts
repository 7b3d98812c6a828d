import { homedir } from 'node:os';
import { expect, test } from '@jest/globals';
import { labCache } from '../lab/debian.js';

test.each([
  [{}, `${homedir()}/.cache/callreel-lab`],
  [{ XDG_CACHE_HOME: '/var/cache/me' }, '/var/cache/me/callreel-lab'],
  [{ XDG_CACHE_HOME: '' }, `${homedir()}/.cache/callreel-lab`],
  [{ XDG_CACHE_HOME: '/var/cache/me', CALLREEL_LAB_CACHE: '/lab' }, '/lab'],
])("with %j the lab's cache is %s", (env, folder) => expect(labCache(env)).toBe(folder));
