import { expect, test } from '@jest/globals';
import { extensionSettingsIn, ignoredSettings } from '../../src/freepbx/ignored-settings.js';
import { check, trunkGlobals } from './stand-in.js';

const STOCK = {
  MIXMON_POST: '',
  MIXMON_DIR: '',
  MIXMON_FORMAT: 'wav',
  MONITOR_REC_OPTION: '',
  MIXMON_BEEP: 'B(15)',
};

function ignored({ globals = {}, steps = [], database = '', trunks = undefined }) {
  const dialplan = [
    ...Object.entries({ ...STOCK, ...globals }).map(([name, value]) => ({ section: 'globals', name, value })),
    ...steps.map((value) => ({ section: 'theirs', name: 'exten', value })),
  ];
  const settings = { trunks, pbxLinks: [] };
  return ignoredSettings(dialplan, extensionSettingsIn(database), settings).map(({ message }) => message);
}

test('what callreel honours is not named', () => {
  const steps = [
    `5000,n,${check('in', '5000', 'force')}`,
    `400,n,${check('q', '400', 'dontcare')}`,
    `800,n,${check('conf', '800', 'never')}`,
    '400,n,Set(MONITOR_OPTIONS=)',
  ];
  const database = `/AMPUSER/101/recording/in/external   : force
/AMPUSER/101/recording/in/internal   : never
/AMPUSER/101/recording/ondemand      : disabled`;
  expect(ignored({ globals: trunkGlobals('carrier', 'SIP/old'), steps, database })).toEqual([]);
});

test.each([
  [{ globals: { MIXMON_POST: '/bin/upload ^{CALLFILENAME}' } }, /"Post Call Recording Script"/],
  [{ globals: { MONITOR_REC_OPTION: 'b' } }, /"Call Record Option"/],
  [{ globals: { MIXMON_FORMAT: 'gsm' } }, /"Call Recording Format".*not gsm$/],
  [{ globals: { MIXMON_DIR: '/mnt/calls/' } }, /"Override Call Recording Location"/],
  [
    {
      database: `/AMPUSER/101/recording/in/internal   : force   
/AMPUSER/101/recording/out/internal  : yes
/AMPUSER/102/recording/out/internal  : yes`,
    },
    /^internal calls .* extensions 101, 102$/,
  ],
  [{ database: '/AMPUSER/103/recording/ondemand : override' }, /^on-demand .* 103$/],
  [
    { steps: [`400,n,${check('q', '400', 'yes')}`, `600,n,${check('rg', '600', 'force')}`] },
    /ring groups 400, 600$/,
  ],
  [{ steps: [`800,n,${check('conf', '800', 'always')}`] }, /conferences 800$/],
  [{ steps: ['400,n,Set(MONITOR_OPTIONS=bV(2))'] }, /volume .* queues 400$/],
  [
    { globals: trunkGlobals('DAHDI/g0', 'AMP:IAX2/me:secret@${HOST}/1') },
    /trunks DAHDI\/g0, IAX2\/me@\$\{HOST\}\/1$/,
  ],
])('%j is named', (site, message) => {
  expect(ignored(site)).toEqual([expect.stringMatching(message)]);
});

test('trunks beyond the limit are named, until the settings take them in', () => {
  const globals = trunkGlobals(...Array.from({ length: 500 }, (_, index) => `carrier-${index}`));
  expect(ignored({ globals })).toEqual([expect.stringMatching(/too long .* carrier-499$/)]);
  expect(ignored({ globals, trunks: ['carrier*'] })).toEqual([]);
});
