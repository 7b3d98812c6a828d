// Fills the lab's cache before the tests start, side by side, so that a slow mirror cannot time a test out.
import { execFileSync } from 'node:child_process';
import { findAsterisk, findSipp, labVersions } from './asterisk-install.js';
import { fetchDebian, isFetched } from './debian.js';
import { PACKAGES } from './packages.js';

const missing = Object.values(PACKAGES).filter((packages) => !isFetched({ packages }));
if (missing.length > 0) console.log(`Fetching Debian packages, once: ${missing.flat().join(', ')}`);

await Promise.all([
  ...labVersions.map((version) => findAsterisk(version)),
  findSipp(),
  ...missing.map((packages) => fetchDebian({ packages })),
]);
// Writing gigabytes back to the disk would stall the first tests' audio.
if (missing.length > 0) execFileSync('sync');
