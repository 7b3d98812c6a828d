import { mkdirSync, readFileSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from '@jest/globals';
import { withCommand } from '../../src/cli/systemd.js';
import { setChownExceptions } from '../../src/freepbx/custom-files.js';
import { quietWithoutModule } from '../../src/freepbx/removed-module.js';
import { tempFolders } from '../store/fixtures.js';
import { runCommand } from '../store/service.js';
import { FreePbx, RECORDING_CHECK, php, trunkGlobals } from './stand-in.js';

const folder = tempFolders();
const SETTINGS = { ARI_PASSWORD: 'a', AMI_PASSWORD: 'b' };

async function installed(settings = {}, ours = {}) {
  const etcDir = join(folder(), 'etc');
  mkdirSync(etcDir);
  const freePbx = new FreePbx(etcDir, settings);
  const { stdout } = await runCommand(['pbx-config', '--out', etcDir], { ...SETTINGS, ...ours });
  expect(stdout).toContain('callreel freepbx install');
  await freePbx.run('install');
  return { etcDir, freePbx, read: (name: string) => readFileSync(join(etcDir, name), 'latin1') };
}

test("the module's PHP has no syntax error, and its version is the package's", async () => {
  const files = readdirSync('deploy/freepbx/callreel').filter((name) => name.endsWith('.php'));
  expect(files).not.toEqual([]);
  for (const name of files)
    expect(await php(['-l', `deploy/freepbx/callreel/${name}`])).toMatch(/^No syntax errors/);
  const { version } = JSON.parse(readFileSync('package.json', 'utf8'));
  expect(readFileSync('deploy/freepbx/callreel/module.xml', 'utf8')).toContain(
    `<version>${version}</version>`,
  );
});

test('installing opens ARI on loopback and moves ##, and removing restores everything', async () => {
  const { etcDir, freePbx, read } = await installed();
  const theirs = '[caf\xe9]\r\nsecret = theirs\r\n';
  writeFileSync(join(etcDir, 'manager_custom.conf'), theirs, 'latin1');
  await freePbx.run('install');
  expect(freePbx.state).toMatchObject({
    settings: { ENABLE_ARI: true, HTTPENABLED: true, HTTPBINDADDRESS: '127.0.0.1' },
    blindxfer: '*7',
    printed: expect.arrayContaining([expect.stringContaining('from ## to *7')]),
  });
  for (let times = 0; times < 2; times++)
    expect(await freePbx.reload(RECORDING_CHECK)).toMatch(/\n#tryinclude extensions_callreel.conf\n$/);
  expect(read('manager_custom.conf')).toBe(
    `${theirs}#tryinclude manager_callreel.conf ; added by callreel\n`,
  );

  await freePbx.run('uninstall');
  expect(freePbx.state).toMatchObject({
    settings: { ENABLE_ARI: false, HTTPENABLED: false, HTTPBINDADDRESS: '::' },
    blindxfer: '##',
  });
  expect(['manager', 'ari_additional', 'musiconhold'].map((name) => read(`${name}_custom.conf`))).toEqual([
    theirs,
    '',
    '',
  ]);
});

test("an ARI that is in use keeps its address, and the admin's later choices and own includes stay", async () => {
  const { etcDir, freePbx } = await installed({ ENABLE_ARI: true, HTTPENABLED: true });
  writeFileSync(join(etcDir, 'extensions_custom.conf'), '#include extensions_callreel.conf');
  expect(await freePbx.reload(RECORDING_CHECK)).not.toContain('include');
  freePbx.state.blindxfer = '*9';
  await freePbx.run('uninstall');
  expect(freePbx.state).toMatchObject({
    settings: { ENABLE_ARI: true, HTTPBINDADDRESS: '::' },
    blindxfer: '*9',
  });
});

test('every Dial and Queue gets the routines, no recorder is left, and any other step stays as it is', async () => {
  const DIAL = 'B(callreel-freepbx^dial^1)';
  const LEG = `${DIAL}b(callreel-freepbx^leg^1)`;
  const steps = [
    ['Dial(PJSIP/1)', `Dial(PJSIP/1,,${LEG})`],
    [
      'Dial(Local/${DB(CF/${CUT(A,-,1)})}@x,${IF($[1]?2,3)},tT)',
      `Dial(Local/\${DB(CF/\${CUT(A,-,1)})}@x,\${IF($[1]?2,3)},${LEG}tT)`,
    ],
    [
      'Dial(${T},9,${DIAL_TRUNK_OPTIONS})',
      `Dial(\${T},9,${DIAL}b(callreel-freepbx^leg^1(trunk))\${DIAL_TRUNK_OPTIONS})`,
    ],
    ['Queue(400,${QOPTIONS},,,30)', `Queue(400,${LEG}\${QOPTIONS},,,30)`],
    ['Dial(${ds}b(func-apply-sipheaders^s^1),)', `Dial(\${ds}${DIAL}b(func-apply-sipheaders^s^1),)`],
    [
      'Dial(${T},9,${O}b(func-apply-sipheaders^s^1,(1)))',
      `Dial(\${T},9,${DIAL}\${O}b(func-apply-sipheaders^s^1,(1)))`,
    ],
    ['Dial(${ALL_ARGUMENTS})'],
    ['Set(CALLERID(name)=Caf\xe9 \xc3\xa9 "x")'],
    ['ExecIf($[1]?MixMonitor(a.wav))', 'NoOp(callreel records in the place of FreePBX)'],
    ['System(${AMPBIN}/one_touch_record.php "x")', 'Set(ONETOUCH_REC_SCRIPT_STATUS=DENIED)'],
  ];
  const contextOf = (texts: string[]) =>
    `[theirs]\n${texts.map((text, index) => `exten => ${index},1(label),${text}\n`).join('')}`;
  const dialplan = await (
    await installed()
  ).freePbx.reload(RECORDING_CHECK + contextOf(steps.map(([before]) => before)));
  expect(dialplan).toContain(contextOf(steps.map((step) => step.at(-1))));
  expect(dialplan).not.toMatch(/Monitor|record_conference/);
});

async function trunksAfterApply(freePbx: FreePbx, ...trunks: string[]) {
  freePbx.state.globals = { ...freePbx.state.globals, ...trunkGlobals(...trunks) };
  return /^CALLREEL_FREEPBX_TRUNKS = (.*)/m
    .exec(await freePbx.reload(RECORDING_CHECK))[1]
    .split('|')
    .slice(1);
}

test("each Apply Config takes FreePBX's trunks, but for the links and those that the settings name", async () => {
  const { freePbx } = await installed({}, { TRUNKS: 'mine*', PBX_LINKS: 'branch' });
  expect(await trunksAfterApply(freePbx)).toEqual([]);
  freePbx.state.trunks = [{ usercontext: 'old-in' }, { usercontext: '' }, { usercontext: null }];
  freePbx.state.globals.ALLOW_SIP_ANON = 'yes';
  const trunks = await trunksAfterApply(
    freePbx,
    ...[
      'sip.example.com',
      'mine-2',
      'branch',
      'SIP/old',
      'IAX2/iax',
      'DAHDI/g0',
      'DAHDI/4',
      'ENUM/',
      'DUNDI/priv',
    ],
    ...[
      'AMP:PJSIP/$OUTNUM$@custom',
      'AMP:IAX2/me:secret@peer:4569/$OUTNUM$',
      'AMP:SIP/a/$OUTNUM$&SIP/b/$OUTNUM$',
    ],
    ...['AMP:Local/$OUTNUM$@context', 'AMP:PJSIP/${VARIABLE}/1', 'SIP/caf\xe9 (1)'],
  );
  expect(trunks.join(' ')).toBe('i[0-9]+ sip[.]example[.]com old iax g0 4 custom peer a b anonymous old-in');
});

test('a backup brings back the settings of the module, and what removing it must restore', async () => {
  const { freePbx: old } = await installed();
  old.state.settings.CALLREEL_FOLLOW_ME_KEYS = false;
  await old.run('backup');
  expect(old.state.backup.after).toEqual(['core', 'callrecording', 'arimanager']);

  // By the time of this module's turn, the new host has the old one's advanced settings and feature codes.
  const { etcDir, freePbx } = await installed();
  const settings = { ...old.state.settings, ASTETCDIR: etcDir, CALLREEL_FOLLOW_ME_KEYS: true };
  freePbx.state = { settings, blindxfer: '*7', backup: old.state.backup };
  await freePbx.run('restore');
  expect(await freePbx.reload(RECORDING_CHECK)).toMatch(
    /CALLREEL_FOLLOW_ME_KEYS = 0[^]*callreel-freepbx,start/,
  );
  await freePbx.run('uninstall');
  expect(freePbx.state).toMatchObject({ settings: { ENABLE_ARI: false }, blindxfer: '##' });
});

test('once the module is removed, one warning takes the place of the errors of the links', async () => {
  const { etcDir, freePbx } = await installed();
  writeFileSync(join(etcDir, 'manager.conf'), '#include manager_custom.conf');
  const levels: string[] = [];
  const [debug, info, warn, error] = ['debug', 'info', 'warn', 'error'].map(
    (level) => () => levels.push(level),
  );
  const log = quietWithoutModule({ debug, info, warn, error }, etcDir);
  for (const change of [() => freePbx.reload(RECORDING_CHECK), () => freePbx.run('uninstall')]) {
    await change();
    for (let times = 0; times < 2; times++) log.error({}, 'AMI is down');
  }
  expect(levels).toEqual(['error', 'error', 'warn']);
  expect(freePbx.state.printed.at(-1)).toContain('systemctl disable --now callreel');
});

test('the unit runs the Node and the callreel that installed it, which it must be able to see', () => {
  const unit = readFileSync('deploy/systemd/callreel.service', 'utf8');
  expect(
    withCommand(unit, ['/opt/node 22/bin/node', '/opt/100%/main.js']).match(/^Exec.*(?= --config)/gm),
  ).toEqual([
    'ExecStart="/opt/node 22/bin/node" "/opt/100%%/main.js" serve',
    'ExecStopPost=-"/opt/node 22/bin/node" "/opt/100%%/main.js" recover',
  ]);
  expect(() => withCommand(unit, ['/root/.nvm/bin/node', '/usr/lib/main.js'])).toThrow(
    'cannot see /root/.nvm',
  );
});

test('Apply Config fails with the reason, rather than leave the calls to the wrong recorder', async () => {
  const { etcDir, freePbx } = await installed();
  await expect(freePbx.reload(RECORDING_CHECK.replace('n(stoprec)', 'n'))).rejects.toThrow(
    'has no step sub-record-check,recordcheck,stoprec',
  );
  rmSync(join(etcDir, 'features_callreel.conf'));
  await expect(freePbx.reload(RECORDING_CHECK)).rejects.toThrow('features_callreel.conf is missing');
});

test("the chown exceptions replace our earlier ones, and leave the admin's", async () => {
  const { etcDir, read } = await installed();
  writeFileSync(join(etcDir, 'freepbx_chown.conf'), '[custom]\nfile=/a,0600,root,root');
  for (const spool of ['/old', '/new']) setChownExceptions(etcDir, [spool]);
  expect(
    read('freepbx_chown.conf')
      .replace(/ ; added by callreel/g, '')
      .split('\n'),
  ).toEqual([
    ...['[custom]', 'file=/a,0600,root,root', '[blacklist]'],
    ...[`item=${etcDir}/ari_callreel.conf`, `item=${etcDir}/manager_callreel.conf`, 'directory=/new', ''],
  ]);
});

test('pbx-config --apply refuses to change the files of FreePBX', async () => {
  const { etcDir } = await installed();
  expect(await runCommand(['pbx-config', '--out', etcDir, '--apply'], SETTINGS)).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('callreel freepbx install'),
  });
});
