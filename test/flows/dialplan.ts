// The dialplan of one slot, as an admin would write it from the manual. `<slot>` stands for the slot's name.
import type { Style, Target } from './flow.js';

const IN = 'Gosub(callreel-inbound,s,1)';
const OUT = 'Gosub(callreel-outbound,s,1)';
const LEG = 'b(callreel-leg^s^1)';

const AGENT = 'PJSIP/<slot>-agent${EXTEN:-1}';
const CUSTOMER = 'PJSIP/${EXTEN}@<slot>-customer';

/** Tells the players what a screen or a prompt would tell people. */
const announce = (text: string) => `Set(FILE(<announcements>,,,al,u)=${text})`;

/** Where a customer's conversation begins. Each route has a range of long numbers. */
const ROUTES = {
  inbound: [IN, `Dial(PJSIP/<slot>-agent1,30,t${LEG})`],
  'queue direct': [IN, 'Answer()', `Queue(<slot>-direct,t${LEG})`],
  'queue Local': [IN, 'Answer()', 'Queue(<slot>-local)'],
  'queue Local, LEG on Queue': [IN, 'Answer()', `Queue(<slot>-plain,${LEG})`],
  'queue Local/n': [IN, 'Answer()', `Queue(<slot>-fixed,${LEG})`],
  outbound: [OUT, `Dial(${CUSTOMER},30,T${LEG})`],
  'outbound Local': [OUT, `Dial(Local/\${EXTEN}@<slot>-trunk,30,T${LEG})`],
  'outbound Local/n': [OUT, `Dial(Local/\${EXTEN}@<slot>-trunk/n,30,T${LEG})`],
  notice: [OUT, `Dial(${CUSTOMER},30,TA(notice)${LEG})`],
  'off hook': [
    OUT,
    `Dial(${CUSTOMER},30,gT${LEG})`,
    announce('agent=free'),
    'Read(key,,1,,,30)',
    'Goto($[${EXTEN} + 1],1)',
  ],
};

export type Route = keyof typeof ROUTES;

export const routePrefix = (route: Route) => `5${Object.keys(ROUTES).indexOf(route)}`;

const QUEUE_MEMBERS = {
  direct: 'PJSIP/<slot>-agent1',
  local: 'Local/21@<slot>',
  plain: 'Local/31@<slot>',
  fixed: 'Local/31@<slot>/n',
};

const PAYMENT = [
  'Answer()',
  'Gosub(callreel-pause,s,1)',
  announce('payment=${CALLREEL_STATE}'),
  'Read(card,card-prompt,1,,,30)',
  'Gosub(callreel-resume,s,1)',
  `Dial(${AGENT},30,t${LEG})`,
];

/** Each target's number is its digit and then that of the agent who gets the call. */
const TARGET_EXTENSIONS: Record<Target, [digit: number, applications: string[]]> = {
  'agent with IN and LEG': [1, [IN, `Dial(${AGENT},30,t${LEG})`]],
  'agent with LEG': [2, [`Dial(${AGENT},30,t${LEG})`]],
  'agent with no routine': [3, [`Dial(${AGENT},30,t)`]],
  'outside party': [4, [OUT, `Dial(PJSIP/<slot>-outsider,30,${LEG})`]],
  'payment line': [6, PAYMENT],
  'payment line with IN': [7, [IN, ...PAYMENT]],
  'payment line behind Local': [8, ['Dial(Local/6${EXTEN:-1}@<slot>/n)']],
};

export const extensionOf = (target: Target, agent: string) =>
  `${TARGET_EXTENSIONS[target][0]}${agent.at(-1)}`;

export const COLLEAGUE = '91';
export const UNKNOWN_NUMBER = '99';
export const PICKUP_CODE = '*8';

const DIAL_COLLEAGUE = `Dial(PJSIP/<slot>-colleague,30,t${LEG})`;

const SERVICES = {
  [COLLEAGUE]: [DIAL_COLLEAGUE, 'Hangup()'],
  never: ['Gosub(callreel-freepbx,stop,1)', DIAL_COLLEAGUE],
  // Then come the number of the new call, and the digit of its agent.
  '_force.': [
    'Set(CALLERID(num)=${EXTEN:5:-1})',
    'Gosub(callreel-freepbx,start,1(force,in,${CALLERID(num)}))',
    `Dial(${AGENT},30,t${LEG})`,
  ],
  park: ['Set(PARKINGEXTEN=<space>)', 'Park(,s)'],
  retrieve: [
    'GosubIf(${DIALPLAN_EXISTS(callreel-keys,s,1)}?callreel-keys,s,1)',
    'ParkedCall(default,<space>)',
  ],
  conference: ['ConfBridge(<slot>)'],
  guest: [IN, 'Answer()', 'ConfBridge(<slot>)'],
  lobby: [announce('guest=left'), 'MusicOnHold()'],
  '_spy[12]': [IN, 'Answer()', `ChanSpy(${AGENT},qE)`],
};

function context(name: string, extensions: [string, string[]][]): string {
  const lines = extensions.map(([number, steps]) => `exten => ${number},1,${steps.join('\n same => n,')}\n`);
  return `[${name}]\n${lines.join('')}`;
}

const HANDWRITTEN =
  context('<slot>', [
    ...Object.entries(ROUTES).map(([route, steps]): [string, string[]] => [
      `_${routePrefix(route as Route)}X.`,
      steps,
    ]),
    ...Object.values(TARGET_EXTENSIONS).map(([digit, steps]): [string, string[]] => [`_${digit}X`, steps]),
    ...Object.entries(SERVICES),
  ]) + context('<slot>-trunk', [['_X.', [`Dial(${CUSTOMER},30)`]]]);

/** Only what is to be recorded before any Dial or Queue keeps a routine. */
const PLAIN = HANDWRITTEN.replaceAll(LEG, '')
  .replace(/Gosub\(callreel-(in|out)bound,s,1\)\n same => n,(?=Dial|Answer\(\)\n same => n,Queue)/g, '')
  .replaceAll(',)', ')');

export const extensionsIn = (style: Style) => (style === 'edited dialplan' ? PLAIN : HANDWRITTEN);

export const QUEUES = Object.entries(QUEUE_MEMBERS)
  .map(([name, member]) => `[<slot>-${name}]\nmember => ${member}\n`)
  .join('');
