// The conversations of the speech benchmark, as text.
import { oneOf } from '../../lab/random.js';

export interface Line {
  side: 'caller' | 'agent';
  text: string;
  /** The silence before it. */
  gapMs: number;
  /** Set if it is nothing but these digits. */
  digits?: string;
  holds?: 'card' | 'code';
}

export interface Script {
  kind: string;
  hasCard: boolean;
  lines: Line[];
}

const ONES = 'zero one two three four five six seven eight nine'.split(' ');
const TEENS = 'ten eleven twelve thirteen fourteen fifteen sixteen seventeen eighteen nineteen'.split(' ');
const TENS = '  twenty thirty forty fifty sixty seventy eighty ninety'.split(' ');
const MONTHS = ['January', 'March', 'May', 'June', 'September', 'November'];

const single = (digits: string, zero = 'zero') =>
  [...digits].map((d) => (d === '0' ? zero : ONES[+d])).join(' ');
const pair = ([a, b]: string) =>
  a === '0' || !b
    ? single(a + (b ?? ''), 'oh')
    : a === '1'
      ? TEENS[+b]
      : `${TENS[+a]} ${b === '0' ? '' : ONES[+b]}`;

const STYLES = {
  single,
  oh: (digits: string) => single(digits, 'oh'),
  double: (digits: string) =>
    digits.replace(
      /(\d)\1{0,2}/g,
      (run, d) => `${['', 'double ', 'triple '][run.length - 1]}${single(d, 'oh')} `,
    ),
  pairs: (digits: string) => digits.replace(/\d\d?/g, (two) => `${pair(two)}, `),
};

const PHRASES = {
  greeting: [
    'Good morning, how can I help?',
    'Thanks for calling. What can I do for you?',
    'Hello, customer service.',
  ],
  wish: [
    'Hi, I would like to pay my bill.',
    'Hello, I am calling about a delivery.',
    'I got a letter saying that I owe forty two dollars.',
    'Yes, I have one or two questions about my invoice.',
    'I want to book a table for four on the twelfth.',
  ],
  askCard: [
    'Can I have the card number, please?',
    'What is the long number on the front?',
    'Is that Visa or Mastercard? And the number?',
    'Please read me the sixteen digits.',
    'Which card would you like to use?',
    'I can take your debit card now.',
  ],
  askNothing: ['Go ahead when you are ready.', 'Okay, I am listening.', 'How would you like to settle that?'],
  leadIn: ['Sure, it is', 'Okay, hold on. Right.', 'Yes, here it is.'],
  nod: ['Okay.', 'Yes.', 'Go on.'],
  slip: ['Sorry, no.', 'Hang on, I mean'],
  askExpiry: ['And the expiry date?', 'What is the expiration date?', 'When does it expire?'],
  askCode: ['And the security code?', 'And the three digits on the back?', 'What is the C V V?'],
  farewell: [
    'Thank you, that is all done.',
    'Great. Is there anything else?',
    'Thanks. You will get an email today.',
  ],
};

/** How each is asked for, and the sizes of its groups. */
const OTHER_NUMBERS = {
  phone: {
    ask: ['What is your phone number?', 'What is the best number to reach you on?', 'Where can we ring you?'],
    groups: [
      [3, 3, 4],
      [5, 3, 3],
      [4, 3, 4],
      [3, 4],
    ],
  },
  order: {
    ask: [
      'Do you have the order number?',
      'What is the reference on the letter?',
      'What does it say at the top?',
    ],
    groups: [
      [3, 3],
      [4, 4],
      [3, 3, 3],
      [4, 4, 4],
    ],
  },
  account: {
    ask: ['Can I have your account number?', 'And your customer number, please?', 'Which account is it?'],
    groups: [
      [4, 4],
      [3, 3, 4],
      [5, 5],
      [4, 4, 4],
    ],
  },
  'last four': {
    ask: ['What are the last four digits of your card?', 'What does the card end in?'],
    groups: [[4]],
  },
};

export function checkDigit(digits: string): number {
  const values = [...digits]
    .reverse()
    .map((d, i) => (i % 2 ? +d : ((2 * +d - 1) % 9) + 1) * Number(d !== '0'));
  return (10 - (values.reduce((a, b) => a + b) % 10)) % 10;
}

/** The same seed gives the same call. */
export function writeScript(random: () => number, hasCard: boolean): Script {
  const lines: Line[] = [];
  const pick = <Value>(values: Value[]) => oneOf(random, values);
  const digitsOf = (length: number) => Array.from({ length }, () => Math.floor(random() * 10)).join('');
  const say = (side: Line['side'], text: string, more: Partial<Line> = {}) =>
    lines.push({ side, text: text.replace(/[ ,]+$/, ''), gapMs: 250 + random() * 900, ...more });
  const style = STYLES[pick(['single', 'single', 'oh', 'double', 'pairs'] as const)];

  function read(number: string, sizes: number[], holds?: Line['holds']) {
    let at = 0;
    const groups = sizes.map((size) => number.slice(at, (at += size)));
    const manner = pick(['straight', 'straight', 'breath', 'nods', 'read back', 'slip'] as const);
    const sayDigits = (side: Line['side'], digits: string, text = style(digits)) =>
      say(side, text, { digits, holds });
    if (random() < 0.4) say('caller', pick(PHRASES.leadIn));
    if (manner === 'breath')
      return void sayDigits('caller', number, groups.map((each) => style(each)).join(', '));
    for (const [index, group] of groups.entries()) {
      if (manner === 'slip' && index === 1) {
        sayDigits('caller', group.slice(0, 1) + digitsOf(1));
        say('caller', pick(PHRASES.slip));
      }
      sayDigits('caller', group);
      if (manner === 'nods') say('agent', pick(PHRASES.nod));
      if (manner === 'read back') sayDigits('agent', group);
    }
  }

  function otherNumber() {
    const kind = pick(['phone', 'phone', 'order', 'order', 'account', 'account', 'last four'] as const);
    const sizes = pick(OTHER_NUMBERS[kind].groups);
    const number = digitsOf(sizes.reduce((a, b) => a + b));
    say('agent', pick(OTHER_NUMBERS[kind].ask));
    read(number, sizes);
    if (random() < 0.15) {
      say('agent', 'Sorry, could you say that again?');
      read(number, sizes);
    }
    return kind;
  }

  function card() {
    const isAsked = random() < 0.75;
    const [start, sizes] = pick<[string, number[]]>([
      ['4', [4, 4, 4, 4]],
      ['4', [4, 4, 4, 4]],
      ['53', [4, 4, 4, 4]],
      ['55', [8, 8]],
      ['6011', [4, 4, 4, 4]],
      ['37', [4, 6, 5]],
    ]);
    const body = start + digitsOf(sizes.reduce((a, b) => a + b) - start.length - 1);
    say('agent', pick(isAsked ? PHRASES.askCard : PHRASES.askNothing));
    read(body + checkDigit(body), sizes, 'card');
    if (random() < 0.4) {
      const [month, year, code] = [
        `0${1 + Math.floor(random() * 9)}`,
        `${27 + Math.floor(random() * 6)}`,
        digitsOf(3),
      ];
      say('agent', pick(PHRASES.askExpiry));
      if (random() < 0.5) say('caller', `${pick(MONTHS)} twenty ${pair(year)}`, { holds: 'code' });
      else say('caller', STYLES.pairs(month + year), { digits: month + year, holds: 'code' });
      say('agent', pick(PHRASES.askCode));
      say('caller', single(code), { digits: code, holds: 'code' });
    }
    return isAsked ? 'card, asked for' : 'card, not asked for';
  }

  say('agent', pick(PHRASES.greeting));
  say('caller', pick(PHRASES.wish));
  if (random() < 0.15) otherNumber();
  const kind = hasCard ? card() : otherNumber();
  say('agent', pick(PHRASES.farewell));
  return { kind, hasCard, lines };
}
