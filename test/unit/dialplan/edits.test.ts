import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { applyPatch } from 'diff';
import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { editedSource, planEdits } from '../../../src/dialplan/plan.js';
import { unifiedDiff } from '../../../src/dialplan/unified-diff.js';
import { tempFolders } from '../../store/fixtures.js';

const folder = tempFolders();
let dir: string;

function edit(source: string) {
  const file = join((dir ??= folder()), 'own.conf');
  writeFileSync(file, source, 'latin1');
  const { files, notes } = planEdits([file]);
  return { text: editedSource(files[0]), reasons: notes.map(({ reason }) => reason), file: files[0] };
}

/** What is between « and » must be inserted. `«+»` stands for both routines. */
function expectEdit(marked: string, reasons: string[] = []) {
  const before = marked.replace(/«.*?»/g, '');
  const after = marked.replace(/«(.*?)»/g, (_, text) =>
    text.replace('+', 'B(callreel-dial^s^1)b(callreel-leg^s^1)'),
  );
  expect(edit(before)).toMatchObject({ text: after, reasons });
  expect(edit(after)).toMatchObject({ text: after, reasons });
}

test.each([
  'Dial(PJSIP/a«,,+»)',
  'Dial(PJSIP/a,«,+»)',
  'dIAL(PJSIP/a,20«,+»)',
  'Dial(PJSIP/a,20,«+»)',
  'Dial(PJSIP/a, 20, «+»tT,http://a/b)',
  'Queue(sales«,+»)',
  'Queue(${EXTEN}«,+»)',
  'queue(sales,«+»,,,60)',
  'Dial(Local/1@a/n&PJSIP/${CUT(a,-,1)},$[${IF(${a}?1:2)} + 2],«+»L(${b},c))',
  'Dial(${PJSIP_DIAL_CONTACTS(${EXTEN},a)}«,,+»)',
  'Dial("PJSIP/a,b",20«,+»)',
  'Dial(PJSIP/a\\,b,20«,+»)',
  'Dial(PJSIP/t/sip:a@[::1]\\;user=phone«,,+») ; Dial(a)',
  'Dial(PJSIP/a,;-- 30, --;20«,+»);-- a --;',
  'Dial(PJSIP/a,20«,+)» ; no last (parenthesis)',
  'Dial(PJSIP/a,20,«+»t«)»\r',
  'Dial(PJSIP/\xc3\xa0«,,+)»',
  'Dial(PJSIP/a,20,«+»U(b^B(c))m(b))',
  'Dial(PJSIP/a,20,«B(callreel-dial^s^1)»tb(callreel-leg^s^1))',
  'Dial(PJSIP/a,20,«b(callreel-leg^s^1)»B(callreel-dial^note^1))',
  'Dial(PJSIP/a,20,«B(callreel-dial^s^1)»tb(«callreel-leg^chain^1(»h^s^1(a^${b},c)«)»)T)',
  'Queue(a,B(«callreel-dial^chain^1(»h,s,1«)»)b(«callreel-leg^chain^1(»${h}^s^1«)»))',
  'Dial(a/b,,B(«callreel-dial^chain^1(${CONTEXT}^${EXTEN}^»top«)»)b(«callreel-leg^chain^1(${CONTEXT}^»h^1«)»))',
  'Dial(a/b,,«B(callreel-dial^s^1)»b(callreel-leg^s^1)b(«callreel-leg^chain^1(»h^s^1«)»))',
  'Dial(a/b,,B«(callreel-dial^s^1)»b(«callreel-leg^s^1»))',
  'ExecIf($["${a:1}" = "?"]?Dial(PJSIP/t/sip:a«,,+»):Queue(b,«+»t))',
  'ExecIf(${a}?:TryExec(Dial(PJSIP/a«,,+»)))',
  'ExecIfTime(9:00-17:00,mon-fri,*,*?Dial(PJSIP/a«,,+»))',
  'NoOp(Dial(PJSIP/a))',
  'QueueLog(a,b)',
  'NoOp(callreel: skip)\n same => n,Dial(PJSIP/a)',
  'Originate(Local/1@a,exten,b)',
  'Dial(PJSIP/a,,${b}) ; Callreel: skip, it is the door',
])('%s', (application) => expectEdit(`[a]\nexten => 1,1,${application}\n`));

test.each([
  ['Dial(PJSIP/a,20,«+»${OPTIONS})', 'options'],
  ['Dial(PJSIP/a,20,«+»t${IF(${a}?b(h^s^1))})', 'options'],
  ['Dial(${TARGET}«,,+»)', 'arguments'],
  ['Queue(${ALL})', 'list'],
  ['Dial(PJSIP/a${VARIES},t)', 'list'],
  ['Dial(PJSIP/a${TIMEOUT},«+»${REST})', 'options'],
  ['Dial(PJSIP/a,${REST})', 'list'],
  ['Dial(PJSIP/a,,«B(callreel-dial^s^1)»b(${ROUTINE}))', 'routine'],
  ['Queue(a,«B(callreel-dial^s^1)»b(h^1))', 'routine'],
  ['Dial(PJSIP/a,20,L(1000)', 'unclosed'],
  ['Dial("PJSIP/a,20)', 'unclosed'],
  ['Dial(PJSIP/${EXTEN,20)', 'unclosed'],
  ['RetryDial(wait,5,3,PJSIP/a«,,+»)', 'retry'],
  ['Exec(${COMMAND})', 'application'],
  ['ExecIf(1,Dial,PJSIP/a)', 'application'],
  ['AGI(route.py)', 'program'],
  ['FollowMe(boss)', 'follow-me'],
  ['Originate(PJSIP/a,exten,b)', 'originate'],
])('%s is named', (application, reason) =>
  expectEdit(
    `[globals]\nTIMEOUT = ,30\nVARIES = ,30\nREST = 20,t\n[a]\nexten => 1,1,Set(__VARIES=)\n same => n,${application}\n`,
    [reason],
  ),
);

test('finds a step however it is written, and nowhere else', () => {
  expectEdit(
    `\xef\xbb\xbf[globals]\r\nsame_as = 1,Dial(a/b)\r\n[t](!)\r\nEXTEN=_[1,2]X/5,1(top),Dial(a/b«,,+»)\r\n\tsame=n, Dial(a/b«,,+»)
;exten => 1,1,Dial(a/b)\n;-- ;-- nested --;\nexten => 1,1,Dial(a/b)\n--; exten => 2,1,Dial(a/b«,,+»)\n;-----
exten => 1,hint,\${A(b)}\nswitch => Loopback/1@b\nswitch => Realtime/a\n#exec make\n; caf\xe9\nexten => 3,1,Dial(a/b«,,+»)`,
    ['switch', 'exec'],
  );
});

test('counts the commas that the dialplan puts in a variable', () => {
  expectEdit(
    '[globals]\nT=,30\n[a]\nexten => 1,1,Dial(a/${EXTEN}${T}«,+»)\n same => n,Dial(a/b${GLOBAL(T)},«+»t)',
  );
});

test('leaves a line that would become too long for Asterisk', () => {
  expectEdit(`[a]\nexten => 1,1,Dial(${'a'.repeat(8150)})\n`, ['long']);
});

const PIECES = [
  ...['Dial(', 'Queue(', 'ExecIf(1?', 'b(', 'B(', 'h^s^1', '${', '${a}', '$[', 'a/b', ',', ',', ')', ')'],
  ...['\\;', ';--', '--;', '\r\n', '\n same => n,Dial(', '\xa0', ...'(}]":;\\ bt'],
];
const sources = fc
  .array(fc.constantFrom(...PIECES), { maxLength: 14, size: 'max' })
  .map((pieces) => `[a]\nexten => 1,1,Dial(${pieces.join('')}`);

test('an edit only inserts, a second one finds nothing to do, and the diff says the same', () => {
  const ours = /callreel-(dial|leg)|chain|\$\{(CONTEXT|EXTEN)\}|[Bb(),^s1]/g;
  let edited = 0;
  fc.assert(
    fc.property(sources, (source) => {
      const { text, file } = edit(source);
      const kept = [...text].reduce((count, sign) => count + Number(sign === source[count]), 0);
      expect([kept, text.replace(ours, '')]).toEqual([source.length, source.replace(ours, '')]);
      expect(edit(text).text).toBe(text);
      if (text === source) return;
      edited++;
      expect(
        applyPatch(source, unifiedDiff(file).toString('latin1'), { autoConvertLineEndings: false }),
      ).toBe(text);
    }),
    { seed: 1, numRuns: 1500 },
  );
  expect(edited).toBeGreaterThan(400);
});
