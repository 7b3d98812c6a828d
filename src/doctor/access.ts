import { AriRefusal, type Inspector, refusalOf } from '../asterisk/inspector.js';
import type { PbxSettings } from '../settings/settings.js';
import { reasonOf } from '../lib/errors.js';
import { type Verdict, advice, fault, ok, unchecked, unlessFreePbx } from './finding.js';

export const REWRITE = 'run "callreel pbx-config --out /etc/asterisk" with these settings';

const statusOf = (error: unknown) => (error instanceof AriRefusal ? error.status : undefined);

export async function checkAri(pbx: Inspector, { ariUrl, ariUser }: PbxSettings): Promise<Verdict> {
  try {
    await pbx.ari('GET', 'api-docs/resources.json');
    // Asterisk looks at the privilege before it looks for the channel.
    await pbx.ari('DELETE', 'channels/callreel-doctor-none').catch((error: unknown) => {
      if (statusOf(error) !== 404) throw error;
    });
    return ok(`signed in to ${ariUrl} as ${ariUser}, and may write`);
  } catch (error) {
    const reload = 'run "module reload res_ari.so" in Asterisk';
    switch (statusOf(error)) {
      case 401:
        return fault(
          `ARI refused the user ${ariUser} or its password`,
          unlessFreePbx(
            `Check CALLREEL_ARI_USER and CALLREEL_ARI_PASSWORD, ${REWRITE}, end ari.conf with "#include ari_callreel.conf", and ${reload}.`,
          ),
        );
      case 403:
        return fault(
          `the ARI user ${ariUser} is read-only`,
          unlessFreePbx(`Set "read_only = no" in its section of ari_callreel.conf, and ${reload}.`),
        );
      default:
        return fault(
          `no ARI at ${ariUrl}: ${reasonOf(error)}`,
          unlessFreePbx(
            'Start Asterisk with res_ari.so loaded and "enabled = yes" in [general] of both http.conf and ari.conf. CALLREEL_ARI_URL must match bindaddr and bindport in http.conf.',
          ),
        );
    }
  }
}

export async function checkAmi(pbx: Inspector, settings: PbxSettings): Promise<Verdict> {
  const { amiHost, amiPort, amiUser } = settings;
  const reload = 'run "manager reload" in Asterisk';
  const grant = unlessFreePbx(
    `Set "read = call,user,agent" and "write = call,system,reporting" in its section of manager_callreel.conf, and ${reload}.`,
  );
  const lacks = (privilege: string) =>
    fault(`the AMI user ${amiUser} lacks the ${privilege} privilege`, grant);
  try {
    await pbx.signIn();
    const allowed = await pbx.ami('ListCommands');
    if (!allowed.setvar) return lacks('call');
    if (!allowed.modulecheck) return lacks('system');
    if (allowed.command ?? allowed.originate)
      return advice(`the AMI user ${amiUser} may run commands or place calls, and needs neither`, grant);
    return ok(`signed in to ${amiHost}:${amiPort} as ${amiUser}, with call and system`);
  } catch (error) {
    if (refusalOf(error) === 'privilege') return lacks('call');
    if (refusalOf(error) === 'login') {
      return fault(
        `AMI refused the user ${amiUser}, its password or this address`,
        unlessFreePbx(
          `Check CALLREEL_AMI_USER and CALLREEL_AMI_PASSWORD, ${REWRITE}, end manager.conf with "#include manager_callreel.conf", and ${reload}. The user is let in only from loopback.`,
        ),
      );
    }
    return fault(
      `no AMI at ${amiHost}:${amiPort}: ${reasonOf(error)}`,
      unlessFreePbx(
        'Start Asterisk with "enabled = yes" in [general] of manager.conf. CALLREEL_AMI_HOST and CALLREEL_AMI_PORT must match its bindaddr and port.',
      ),
    );
  }
}

export function checkVersion(version: number): Verdict {
  if (!version) return unchecked('Asterisk does not give its version', 'Load func_version.so.');
  const major = Math.floor(version / 10_000);
  const name = `Asterisk ${major}.${Math.floor(version / 100) % 100}`;
  if (version < 160_600) return fault(`${name} is too old`, 'Upgrade to a release from 16.6 to 22.');
  if (major === 16 || major === 22) return ok(name);
  return advice(`${name}: callreel is tested on 16 and 22 only`, 'Run "callreel doctor --test-call".');
}

const MAX_SKEW_MS = 500;

/** Steps from the dialplan and from the app are put on one timeline. */
export async function checkClock(pbx: Inspector): Promise<Verdict> {
  const before = Date.now();
  // Not by %s, which is off if Asterisk has TZ in its environment.
  const theirs = Date.parse(`${await pbx.get('STRFTIME(,UTC,%Y-%m-%dT%T.%3q)')}Z`);
  if (!theirs) return unchecked('Asterisk does not give its time', 'Load func_strings.so.');
  const skew = Math.max(before - theirs, theirs - Date.now());
  if (skew < MAX_SKEW_MS) return ok(`Asterisk's clock is within ${MAX_SKEW_MS} ms of ours`);
  return fault(
    `Asterisk's clock is ${(skew / 1000).toFixed(1)} s ${theirs < before ? 'behind' : 'ahead of'} ours`,
    'Run callreel on the same host as Asterisk, or keep both clocks by NTP ("timedatectl set-ntp true").',
  );
}

export async function checkOverloadTrigger(pbx: Inspector): Promise<Verdict> {
  // The filter keeps the endpoints' passwords out of the reply.
  const lines = await pbx.config('pjsip.conf', { Filter: 'type=^global$' });
  const trigger = lines.findLast(({ name }) => name === 'taskprocessor_overload_trigger')?.value ?? 'global';
  if (trigger !== 'global') return ok(`taskprocessor_overload_trigger is ${trigger}`);
  return advice(
    'PJSIP turns new calls away whenever any queue is long, as a burst of ARI events can make one',
    unlessFreePbx(
      'Set "taskprocessor_overload_trigger = pjsip_only" in the type=global section of pjsip.conf, and run "module reload res_pjsip.so" in Asterisk.',
    ),
  );
}
