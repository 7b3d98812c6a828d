/** The tests that `npm test` runs beside the unit tests and test/pbx/pausing. They need only the build. */
const QUICK = [
  'store/{sqlite,sqlite-contract,archive,http,feeds,reporter,cli}',
  'audio/{waveform,dtmf-in-speech}',
];

/** The tests that hold the audio of real calls to a bound. */
const AUDIO = [
  'pbx/{pausing,transfers,call-shapes,call-identity,call-boundaries,media,missing-audio,policy}',
  'pbx/{shared-pauses,shared-pauses-outage,crashes,races,fastagi,manual,upgrade,full-spool,links,recovery}',
  'pbx/{pause-owners,key-runs,beeps,uneven-audio,followed-calls,trunks,two-pbxs,rules,dialplan-command}',
  'pbx/{masquerades,flows,chaos,lab}',
  'freepbx/calls',
  'package/installed',
];

/** The tests that run Asterisk. */
const PBX = ['pbx/*', 'package/*', 'freepbx/{calls,doctor}', 'browser/{calls,coverage,crm,live,people}'];

const files = (names) => names.map((name) => `**/test/${name}.test.ts`);
const except = (names) => files(names).map((file) => `!${file}`);

/** package.json and test/full.sh name one of these in TEST_SUITE. */
const SUITES = {
  unit: files(['unit/**/*']),
  quick: files(['unit/**/*', ...QUICK]),
  audio: files(AUDIO),
  pbx: [...files(PBX), ...except(AUDIO)],
  rest: [...files(['**/*']), ...except(['unit/**/*', ...QUICK, ...PBX])],
  all: files(['**/*']),
};

const workers = ['unit', 'quick', 'rest'].includes(process.env.TEST_SUITE) ? 2 : 1;

export default {
  roots: ['<rootDir>/test'],
  testMatch: SUITES[process.env.TEST_SUITE ?? 'all'],
  transform: { '\\.ts$': ['@swc/jest', { jsc: { target: 'es2023' } }] },
  extensionsToTreatAsEsm: ['.ts'],
  moduleNameMapper: { '^(\\.{1,2}/.*)(?<!\\.json)\\.js$': '$1' },
  // Calls run in real time: one file at a time, with no more calls side by side than two slow cores can carry.
  maxWorkers: workers,
  // `rest` gets only the CPU time that `pbx` leaves, so fewer of its tests share it.
  maxConcurrency: process.env.TEST_SUITE === 'rest' ? 4 : 8,
  // A fresh process for each file. In a grown one, collecting garbage and forking stall the phones' RTP.
  workerIdleMemoryLimit: '100MB',
  // Only to end a hang. On a busy machine, a test can take four times as long as it does alone.
  testTimeout: 600_000,
};
