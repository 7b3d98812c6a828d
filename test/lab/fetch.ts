// Fills the lab's cache before the tests start, side by side, so that a slow mirror cannot time a test out.
// `fetch.ts asterisk` takes only Asterisk, and `fetch.ts all` every package that any test needs.
import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { findAsterisk, findSipp, labVersions } from './asterisk-install.js';
import { fetchDebian, isFetched, labCache } from './debian.js';
import { PACKAGES } from './packages.js';

const isForAll = process.argv[2] === 'all';
const missing = Object.values(isForAll ? PACKAGES : {}).filter((packages) => !isFetched({ packages }));
if (missing.length > 0) console.log(`Fetching Debian packages, once: ${missing.flat().join(', ')}`);

await Promise.all([
  ...labVersions.map((version) => findAsterisk(version)),
  isForAll && findSipp(),
  ...missing.map((packages) => fetchDebian({ packages })),
]);
// Writing gigabytes back to the disk would stall the first tests' audio.
if (existsSync(labCache())) execFileSync('sync', ['--file-system', labCache()]);
