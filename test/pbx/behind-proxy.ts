import { afterAll } from '@jest/globals';
import { LOOPBACK } from '../lab/ports.js';
import { Proxy } from '../lab/proxy.js';
import { Installation } from './installation.js';

/** What Asterisk says of a recorder that meets its fence, and of a dropped link. */
export const FENCED_OR_CUT_OFF = /Unable to open file|Cannot open|web ?socket|Broken pipe|stasis-callreel/i;

/** An installation whose serve reaches one of Asterisk's interfaces through a proxy. */
export function behindProxy(version: number, name: 'ARI' | 'AMI') {
  const link: { proxy?: Proxy } = {};
  const installation = new Installation(version, {}, async ({ pbx, app }) => {
    const { port } = (link.proxy = await Proxy.to(name === 'ARI' ? pbx.httpPort : pbx.amiPort));
    Object.assign(
      app.settings,
      name === 'ARI' ? { ARI_URL: `http://${LOOPBACK}:${port}` } : { AMI_PORT: `${port}` },
    );
  });
  afterAll(() => link.proxy?.close());
  return { installation, link };
}
