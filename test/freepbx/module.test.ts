import { mkdirSync, readFileSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from '@jest/globals';
import { setChownExceptions } from '../../src/freepbx/custom-files.js';
import { tempFolders } from '../store/fixtures.js';
import { runCommand } from '../store/service.js';
import { FreePbx, RECORDING_CHECK, php } from './stand-in.js';

const folder = tempFolders();
const SETTINGS = { ARI_PASSWORD: 'a', AMI_PASSWORD: 'b' };

async function installed(settings = {}) {
  const etcDir = join(folder(), 'etc');
  mkdirSync(etcDir);
  const freePbx = new FreePbx(etcDir, settings);
  const { stdout } = await runCommand(['pbx-config', '--out', etcDir], SETTINGS);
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

test('every Dial and Queue gets the routine, no recorder is left, and any other step stays as it is', async () => {
  const LEG = 'b(callreel-freepbx^leg^1)';
  const steps = [
    ['Dial(PJSIP/1)', `Dial(PJSIP/1,,${LEG})`],
    [
      'Dial(Local/${DB(CF/${CUT(A,-,1)})}@x,${IF($[1]?2,3)},tT)',
      `Dial(Local/\${DB(CF/\${CUT(A,-,1)})}@x,\${IF($[1]?2,3)},${LEG}tT)`,
    ],
    [
      'Dial(${T},9,${DIAL_TRUNK_OPTIONS})',
      'Dial(${T},9,b(callreel-freepbx^leg^1(trunk))${DIAL_TRUNK_OPTIONS})',
    ],
    ['Queue(400,${QOPTIONS},,,30)', `Queue(400,${LEG}\${QOPTIONS},,,30)`],
    ['Dial(${ds}b(func-apply-sipheaders^s^1),)'],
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
