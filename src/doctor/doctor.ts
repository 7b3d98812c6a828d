import { Inspector } from '../asterisk/inspector.js';
import type { ConfigLine } from '../asterisk/config-file.js';
import { type Settings, isShared, speechServerOf, storageFolder } from '../settings/settings.js';
import { reasonOf } from '../lib/errors.js';
import { withDeadline } from '../lib/deadline.js';
import { checkAmi, checkAri, checkClock, checkOverloadTrigger, checkVersion } from './access.js';
import { checkAlerts } from './alerts.js';
import { checkClashes } from './clashes.js';
import { checkDials } from './dials.js';
import { checkAriAddress, checkModes } from './exposure.js';
import { checkIgnoredSettings, remedyFor } from './freepbx.js';
import { ETC_DIR, isFreePbx } from '../freepbx/site.js';
import { type Finding, type Verdict, fault, unchecked } from './finding.js';
import { checkDisk, checkEncoder, checkKeys, checkRoles } from './host.js';
import { checkDialplan, checkIncludes, checkTones } from './includes.js';
import { checkLiveRecorders, checkLogging, checkRecorders } from './leaks.js';
import { checkLosses } from './losses.js';
import { checkModules } from './modules.js';
import { type DialplanProbe, probe } from './probe.js';
import { checkClient, checkProvider } from './provider.js';
import { checkRules } from './rules.js';
import { Serve } from './serve.js';
import { checkSpeech, SPEECH_CHECK_MS } from './speech.js';
import { checkSpool } from './spool.js';
import { checkDatabase, checkDatabaseTls, checkQueue, checkStorage, checkTextIndex } from './store.js';
import { TestCall } from './test-call.js';
import { checkTrunks } from './trunks.js';

const CHECK_MS = 20_000;
const TEST_CALL_MS = 90_000;
const TEST_ALERT_MS = 60_000;

type Work = () => Verdict | Verdict[] | Promise<Verdict | Verdict[]>;

interface Options {
  withTestCall: boolean;
  withTestAlert: boolean;
  configFile?: string;
}

/** "Faults: 0" must mean that these were looked at. */
const LEAK_CHECKS = ['live-recorders', 'feature-codes', 'recorders', 'logging', 'modes'];

const asFault = ({ message, remedy }: Verdict) =>
  fault(
    `a leak cannot be ruled out: ${message}`,
    remedy ?? "Run doctor on the PBX's host as root or as Asterisk's user, while Asterisk is up.",
  );

const lost = (error: unknown) =>
  fault(`AMI was lost: ${reasonOf(error)}`, 'See that Asterisk is up, and run doctor again.');

/** Runs every check, one at a time to go easy on a busy PBX, and tells each finding as it is made. */
export async function examine(
  settings: Settings,
  { withTestCall, withTestAlert, configFile }: Options,
  tell: (finding: Finding) => void,
) {
  const [pbx, serve] = [new Inspector(settings), new Serve(settings)];
  // Asked before the first finding, whose remedy depends on it. A failure comes up again in the check of AMI.
  const etcDir = await pbx
    .signIn()
    .then(() => pbx.etcDir())
    .catch(() => '');
  const onFreePbx = isFreePbx(etcDir || ETC_DIR);
  /** Several checks may share a name, which has passed only if they all have. */
  const passed = new Map<string, boolean>();
  const lacking = (...needs: string[]) => needs.filter((need) => !passed.get(need)).join(', ');

  async function run(check: string, needs: string[], work: Work, ms = CHECK_MS): Promise<void> {
    const verdicts = lacking(...needs)
      ? [unchecked(`these must pass first: ${lacking(...needs)}`)]
      : [
          await withDeadline(ms, Promise.resolve().then(work)).catch((error: unknown) =>
            unchecked(reasonOf(error)),
          ),
        ].flat();
    const isFine = verdicts.every(({ status }) => status === 'ok' || status === 'advice');
    passed.set(check, isFine && (passed.get(check) ?? true));
    for (const found of verdicts) {
      // What kept a check from starting has been reported as a fault already.
      const isMissed = found.status === 'unchecked' && LEAK_CHECKS.includes(check) && !lacking(...needs);
      const verdict = isMissed ? asFault(found) : found;
      tell({ check, ...verdict, remedy: remedyFor(check, verdict.remedy, onFreePbx) });
    }
  }

  let report: DialplanProbe | undefined;
  let lines: Promise<ConfigLine[]> | undefined;
  const theirDialplan = async () =>
    (await (lines ??= pbx.config('extensions.conf'))).filter(
      ({ section }) => !section.startsWith('callreel-'),
    );

  try {
    await run('ari', [], () => checkAri(pbx, settings));
    await run('ami', [], () => checkAmi(pbx, settings));
    await run('version', ['ami'], () => checkVersion(pbx.version));
    await run('modules', ['ami'], () => checkModules(pbx));
    await run('clock', ['ami'], () => checkClock(pbx));
    // Before the probe, whose channel would be counted.
    await run('live-recorders', ['ari', 'ami'], () => checkLiveRecorders(pbx));
    await run('dialplan', ['ari', 'ami', 'modules'], async () =>
      checkDialplan((report = await probe(pbx)), settings),
    );
    await run('includes', ['ami'], () => checkIncludes(pbx, settings, report));
    await run('tones', [], () => (report ? checkTones(report) : unchecked('the dialplan did not report')));
    await run('spool', [], () => checkSpool(settings.spoolDir, passed.get('dialplan') ? pbx : undefined));
    await run('trunks', ['dialplan'], () => checkTrunks(pbx, settings, onFreePbx));
    await run('dials', ['ami', 'modules'], async () =>
      checkDials(pbx, etcDir, await theirDialplan(), onFreePbx),
    );
    await run('rules', ['dialplan'], () => checkRules(pbx, settings.rulesFile));
    await run('feature-codes', ['ami'], async () => checkClashes(pbx, settings, await theirDialplan()));
    await run('recorders', ['ami'], async () => checkRecorders(pbx, await theirDialplan()));
    if (onFreePbx)
      await run('freepbx', ['ami'], async () => checkIgnoredSettings(pbx, await theirDialplan(), settings));
    await run('losses', ['ami'], async () => checkLosses(pbx, await theirDialplan()));
    await run('logging', ['ari'], () => checkLogging(pbx));
    await run('ari-address', ['ami'], () => checkAriAddress(pbx));
    await run('modes', ['ami'], () => checkModes(settings, configFile, etcDir));
    await run('pjsip', ['ami'], () => checkOverloadTrigger(pbx));
    // Otherwise a PBX that stopped answering half way would leave only checks not made, and no fault.
    if (passed.get('ami')) await run('ami', [], () => pbx.ami('Ping').then(() => [], lost));
    await run('disk', [], () => checkDisk('SPOOL_DIR', settings.spoolDir));
    await run('disk', [], () => checkDisk('DATA_DIR', settings.dataDir));
    if (settings.storageUrl && !settings.s3)
      await run('disk', [], () => checkDisk('STORAGE_URL', storageFolder(settings)));
    await run('encoder', [], checkEncoder);
    await run('database', [], () => checkDatabase(settings));
    const { databaseUrl } = settings;
    for (const check of [checkDatabaseTls, checkTextIndex])
      if (databaseUrl) await run('database', [], () => check(databaseUrl));
    if (databaseUrl && isShared(settings)) await run('queue', ['database'], () => checkQueue(databaseUrl));
    await run('storage', [], () => checkStorage(settings));
    await run('keys', [], () => checkKeys(settings));
    const speech = speechServerOf(settings);
    if (speech) await run('speech', [], () => checkSpeech(speech), SPEECH_CHECK_MS + CHECK_MS);
    const { oidc } = settings;
    if (oidc) {
      await run('roles', [], () => checkRoles(oidc.rolesFile));
      await run('provider', [], () => checkProvider(oidc));
      if (passed.get('provider')) await run('provider', [], () => checkClient(oidc));
    }
    await run('serve', [], () => serve.check());
    if ((await serve.check()).status === 'ok') await run('removals', [], () => serve.checkRemovals());
    for (const check of checkAlerts(settings, withTestAlert)) await run('alerts', [], check, TEST_ALERT_MS);
    if (!withTestCall) return;

    // A proof that was asked for and not given is a fault.
    const testCall = async () => {
      if (lacking('dialplan', 'tones'))
        return fault(
          `no call was placed, since these must pass first: ${lacking('dialplan', 'tones')}`,
          'Fix the faults above.',
        );
      if ((await serve.check()).status !== 'ok')
        return fault(
          'no call was placed, since it goes through serve',
          'Start "callreel serve" with these settings, and wait until it is ready.',
        );
      return new TestCall(pbx, serve.api, settings).run();
    };
    const failed = (error: unknown) =>
      fault(`the test call failed: ${reasonOf(error)}`, "Read Asterisk's log and serve's.");
    await run(
      'test-call',
      [],
      () => withDeadline(TEST_CALL_MS, testCall()).catch(failed),
      TEST_CALL_MS + CHECK_MS,
    );
  } finally {
    pbx.close();
  }
}
