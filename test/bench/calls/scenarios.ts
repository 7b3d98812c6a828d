// SIPp's scripts. Each party logs what it does as "CALLER EVENT TIME", and the customer obeys cues.

/** A key press and what follows it, timed by the agent's own SIPp. */
export const PAUSE = { secretAfterKeyMs: 60, lastsMs: 3000 };

const SDP = `Content-Type: application/sdp
Content-Length: [len]

v=0
o=- 1 1 IN IP4 [local_ip]
s=-
c=IN IP4 [media_ip]
t=0 0
m=audio [rtpstream_audio_port] RTP/AVP 0
a=rtpmap:0 PCMU/8000`;
const NO_BODY = 'Content-Length: 0\n';
const VIA = 'Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]';
const CONTACT = 'Contact: <sip:sipp@[local_ip]:[local_port]>';

const scenario = (...steps: string[]) =>
  ['<?xml version="1.0"?>', '<scenario name="load">', ...steps, '</scenario>'].join('\n');
const send = (lines: string[], attributes = '') =>
  `<send ${attributes}><![CDATA[\n${lines.join('\n')}\n]]></send>`;
const wait = (ms: number) => `<pause milliseconds="${ms}"/>`;
const act = (...actions: string[]) => `<nop><action>${actions.join('')}</action></nop>`;
const log = (event: string) => `<log message="[$caller] ${event} [timestamp]"/>`;
const stream = (file: string) => `<exec rtp_stream="${file}.ulaw,-1,0"/>`;
const keep = (variable: string, header: string, pattern: string) =>
  `<ereg search_in="hdr" header="${header}:" regexp="${pattern}" assign_to="${variable}"/>`;
const KEEP_CALLER = keep('caller', 'From', 'c[0-9]+x[0-9]+');
const RESEND = 'retrans="500"';

export interface CustomerScript {
  /** Hangs up by itself after this long. Otherwise it waits for the HANGUP cue. */
  talkMs?: number;
  /** Waits for the SECRET cue, and then for TALK. */
  tellsSecret?: boolean;
  /** Calls from a phone in place of the trunk, so that nothing records the call. */
  isInternal?: boolean;
}

export function customerScenario({ talkMs, tellsSecret, isInternal }: CustomerScript): string {
  const request = (method: string, cseq: number, toTag: string) => [
    `${method} sip:[service]@[remote_ip]:[remote_port] SIP/2.0`,
    VIA,
    'From: <sip:[call_id]@[local_ip]>;tag=[call_number]',
    `To: <sip:[service]@[remote_ip]>${toTag}`,
    'Call-ID: [call_id]',
    `CSeq: ${cseq} ${method}`,
    'Max-Forwards: 70',
  ];
  const cue = (name: string) => `<recv request="${name}"/>`;
  const secret = [
    ...[cue('SECRET'), act(stream('secret'), log('secret'))],
    ...[cue('TALK'), act(stream('customer'), log('talk'))],
  ];
  return scenario(
    send(
      [...request('INVITE', 1, ''), CONTACT, `X-Lab-Endpoint: ${isInternal ? 'agent' : 'customer'}`, SDP],
      RESEND,
    ),
    ...[100, 180, 183].map((code) => `<recv response="${code}" optional="true"/>`),
    `<recv response="200" timeout="32000"><action>${KEEP_CALLER}</action></recv>`,
    send([...request('ACK', 1, '[peer_tag_param]'), NO_BODY]),
    act(stream('customer'), log('up')),
    ...(tellsSecret ? secret : []),
    talkMs ? wait(talkMs) : cue('HANGUP'),
    act(log('down')),
    send([...request('BYE', 2, '[peer_tag_param]'), NO_BODY], RESEND),
    '<recv response="200"/>',
    act(log('done')),
  );
}

/** Keys go as SIP INFO, because SIPp needs root to send RFC 4733. */
export function agentScenario({ keysAfterMs }: { keysAfterMs?: number }): string {
  const ok = (to: string) => [
    'SIP/2.0 200 OK',
    '[last_Via:]',
    '[last_From:]',
    to,
    '[last_Call-ID:]',
    '[last_CSeq:]',
  ];
  let cseq = 0;
  const key = (signal: string) => [
    send(
      [
        'INFO sip:pbx@[local_ip] SIP/2.0',
        VIA,
        'From:[$to];tag=[call_number]',
        'To:[$from]',
        'Call-ID: [call_id]',
        `CSeq: ${++cseq} INFO`,
        'Content-Type: application/dtmf-relay',
        'Content-Length: [len]\n',
        `Signal=${signal}\nDuration=100`,
      ],
      RESEND,
    ),
    '<recv response="200"/>',
  ];
  const press = (first: string, second: string) => [...key(first), wait(160), ...key(second)];
  const payment = () => [
    wait(keysAfterMs),
    ...[...press('#', '1'), wait(PAUSE.secretAfterKeyMs), act(stream('secret'), log('secret'))],
    wait(PAUSE.lastsMs),
    ...[...press('#', '3'), act(stream('agent'), log('talk'))],
  ];
  const dialog = keysAfterMs ? keep('from', 'From', '.*') + keep('to', 'To', '.*') : '';
  return scenario(
    `<recv request="INVITE"><action>${KEEP_CALLER}${dialog}</action></recv>`,
    send([...ok('[last_To:];tag=[call_number]'), CONTACT, SDP], RESEND),
    '<recv request="ACK"/>',
    act(stream('agent'), log('answered')),
    ...(keysAfterMs ? payment() : []),
    '<recv request="BYE"/>',
    send([...ok('[last_To:]'), NO_BODY]),
  );
}
