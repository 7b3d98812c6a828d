import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { fetchDebian } from './debian.js';
import { PACKAGES } from './packages.js';

/** A self-signed certificate for localhost and its address, which is also its own CA. */
export async function makeCertificate(folder: string): Promise<{ cert: string; key: string }> {
  const tree = await fetchDebian({ packages: PACKAGES.age });
  const [cert, key] = [join(folder, 'server.crt'), join(folder, 'server.key')];
  const args =
    'req -x509 -config /dev/null -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=localhost';
  const names = ['-addext', 'subjectAltName=DNS:localhost,IP:127.0.0.1', '-out', cert, '-keyout', key];
  execFileSync(...tree.command('usr/bin/openssl', [...args.split(' '), ...names]), { stdio: 'pipe' });
  return { cert, key };
}
