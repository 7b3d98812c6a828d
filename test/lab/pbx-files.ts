import { randomUUID } from 'node:crypto';
import { LOOPBACK } from './ports.js';

/** A Phone or a Sipp. */
export interface Peer {
  port: number;
  /** The value of the X-Lab-Endpoint header on its calls. */
  identity?: string;
  codec?: string;
  dtmf?: string;
}

export interface Endpoint {
  name: string;
  context?: string;
  phone?: Peer;
  /** In place of `phone`: a real softphone registers with the endpoint's name and this. */
  password?: string;
  /** Whether CALLREEL_TRUNKS names it. The default goes by its name. */
  isTrunk?: boolean;
  /** PJSIP endpoint options. */
  options?: Record<string, string | number | boolean>;
}

export interface PbxLayout {
  dir: string;
  etcDir: string;
  modulesDir: string;
  sipPort: number;
  httpPort: number;
  amiPort: number;
  rtpPorts: { first: number; last: number };
}

export const STATE_DIRS = [
  'etc',
  'data/keys',
  'data/moh',
  'data/sounds/en',
  'lib',
  'log',
  'run',
  'spool/outgoing',
];

/** The AMI user that stands for a CRM or a dialler. */
export const LAB_AMI = { user: 'lab', password: randomUUID() };

function section(name: string, options: Endpoint['options'] = {}): string {
  const text = (value: unknown) => (typeof value === 'boolean' ? (value ? 'yes' : 'no') : value);
  const lines = Object.entries(options).map(([key, value]) => `${key} = ${text(value)}\n`);
  return `[${name}]\n${lines.join('')}\n`;
}

export function baseFiles(
  layout: PbxLayout,
  modules: string[],
  endpoints: Endpoint[],
): Record<string, string> {
  const { dir, rtpPorts } = layout;
  return {
    'asterisk.conf':
      section('directories', {
        astetcdir: layout.etcDir,
        astmoddir: layout.modulesDir,
        astdatadir: `${dir}/data`,
        astkeydir: `${dir}/data`,
        astvarlibdir: `${dir}/lib`,
        astdbdir: `${dir}/lib`,
        astagidir: `${dir}/lib`,
        astcachedir: `${dir}/lib`,
        astspooldir: `${dir}/spool`,
        astrundir: `${dir}/run`,
        astlogdir: `${dir}/log`,
      }) + section('options', { nocolor: true, entityid: '02:00:00:00:00:01' }),
    'modules.conf': section('modules', { autoload: false }) + modules.map((m) => `load = ${m}.so\n`).join(''),
    'logger.conf':
      section('general', { dateformat: '%F %T.%3q' }) +
      section('logfiles', { full: 'notice,warning,error,verbose(3)' }),
    'pjsip.conf': pjsipBase(layout) + endpoints.map(endpointSections).join(''),
    // Strict RTP drops the first packets from each new source, which would blur what tests measure.
    'rtp.conf': section('general', {
      rtpstart: rtpPorts.first,
      rtpend: rtpPorts.last,
      icesupport: false,
      strictrtp: false,
    }),
    'http.conf': section('general', { enabled: true, bindaddr: LOOPBACK, bindport: layout.httpPort }),
    // Asterisk 16 logs an error if ARI has no user at all.
    'ari.conf':
      section('unused', { type: 'user', read_only: true, password: randomUUID() }) +
      section('general', { enabled: true }),
    'manager.conf':
      section('general', { enabled: true, bindaddr: LOOPBACK, port: layout.amiPort }) +
      section(LAB_AMI.user, { secret: LAB_AMI.password, read: 'none', write: 'all' }),
    'extensions.conf': section('general', { static: true, writeprotect: true }) + section('globals'),
    'features.conf':
      section('general', { pickupexten: '*8' }) +
      section('featuremap', { blindxfer: '*1', atxfer: '*2', parkcall: '*7' }) +
      section('applicationmap'),
    'musiconhold.conf':
      section('general') + section('default', { mode: 'files', directory: `${dir}/data/moh` }),
    'confbridge.conf':
      section('general') +
      section('default_user', { type: 'user', quiet: true }) +
      section('default_bridge', { type: 'bridge' }),
    'queues.conf': section('general', { persistentmembers: false }),
    'res_parking.conf':
      section('general') + section('default', { parkext: 700, parkpos: '701-799', context: 'parkedcalls' }),
    'indications.conf':
      section('general', { country: 'us' }) +
      section('us', {
        description: 'North America',
        ringcadence: '2000,4000',
        dial: '350+440',
        ring: '440+480/2000,0/4000',
        busy: '480+620/500,0/500',
        congestion: '480+620/250,0/250',
      }),
    'cdr.conf': section('general', { enable: false }),
    // Asterisk complains of each of these if it is missing.
    'acl.conf': '',
    'ccss.conf': section('general'),
    'cel.conf': section('general'),
    'pjproject.conf': '',
    'queuerules.conf': section('general'),
    'stasis.conf': '',
    'udptl.conf': section('general'),
    'websocket_client.conf': '',
  };
}

function pjsipBase({ sipPort }: PbxLayout): string {
  return (
    // The lowest that Asterisk takes: a mute peer fails after 6.4 s, not 32.
    section('system', { type: 'system', timer_t1: 100, timer_b: 6400 }) +
    section('global', { type: 'global', endpoint_identifier_order: 'header,username' }) +
    section('udp', { type: 'transport', protocol: 'udp', bind: `${LOOPBACK}:${sipPort}` })
  );
}

function endpointSections({ name, context = 'default', phone, password, options }: Endpoint): string {
  const endpoint = section(name, {
    type: 'endpoint',
    context,
    aors: name,
    disallow: 'all',
    allow: phone ? (phone.codec ?? 'ulaw') : 'ulaw,alaw,g722',
    dtmf_mode: phone?.dtmf ?? 'rfc4733',
    direct_media: false,
    media_address: LOOPBACK,
    bind_rtp_to_media_address: true,
    identify_by: password ? 'username' : 'header',
    ...(password && { auth: name }),
    ...options,
  });
  const aor = phone
    ? section(name, { type: 'aor', contact: `sip:${name}@${LOOPBACK}:${phone.port}` })
    : section(name, { type: 'aor', max_contacts: 1, remove_existing: true });
  const auth = password ? section(name, { type: 'auth', username: name, password }) : '';
  const identify = phone?.identity
    ? section(name, { type: 'identify', endpoint: name, match_header: `X-Lab-Endpoint: ${phone.identity}` })
    : '';
  return endpoint + aor + auth + identify;
}
