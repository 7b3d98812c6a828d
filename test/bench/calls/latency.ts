import { AmiSession } from '../../../src/asterisk/ami.js';
import { sleep } from '../../lab/wait.js';
import { Crowd, staggered } from './crowd.js';
import { type Figures, mustBeZero, percentile } from './figures.js';
import { dropped } from './recordings.js';
import { BARE_AMI, type Installation } from './installation.js';

const CALLS = 100;
const ROUNDS = 5;
const PAUSES_PER_SECOND = 10;

type Command = (caller: string, verb: 'pause' | 'resume') => Promise<unknown>;

async function byApi(installation: Installation): Promise<Command> {
  const calls = await installation.calls();
  return async (caller, verb) => {
    const { status, body } = await installation.app.api(`/v1/calls/${calls.get(caller).id}/${verb}`, 'POST');
    if (body.recording?.state !== (verb === 'pause' ? 'paused' : 'recording'))
      throw new Error(`${verb} gave ${status}: ${JSON.stringify(body)}`);
  };
}

/** The least that any pause can cost: one AMI action. */
async function byAmi(installation: Installation, ami: AmiSession): Promise<Command> {
  await ami.open();
  const listing = await installation.pbx.cli('core show channels concise');
  const channelOf = (caller: string) =>
    new RegExp(`^(PJSIP/customer-\\w+)!.*!${caller}!`, 'm').exec(listing)[1];
  const channels = new Map<string, string>();
  return (caller, verb) => {
    const Channel = channels.get(caller) ?? channels.set(caller, channelOf(caller)).get(caller);
    return verb === 'pause'
      ? ami.action('StopMixMonitor', { Channel })
      : ami.action('MixMonitor', { Channel, Options: installation.bareOptions(caller) });
  };
}

/** How long a pause takes to be confirmed, with 100 calls up. */
export async function latency(installation: Installation, bare?: Figures): Promise<Figures> {
  const crowd = await Crowd.call(installation.pbx, { calls: CALLS, perSecond: 20 });
  await crowd.untilAllUp();
  await sleep(1000);
  const ami = new AmiSession({ ...BARE_AMI, amiPort: installation.pbx.amiPort }, () => undefined);
  const command = await (installation.app ? byApi(installation) : byAmi(installation, ami));

  const pauses: number[] = [];
  await staggered(Array(ROUNDS).fill(crowd.callers).flat(), PAUSES_PER_SECOND, async (caller) => {
    const startedAt = performance.now();
    await command(caller, 'pause');
    pauses.push(performance.now() - startedAt);
    await sleep(2000 * Math.random() + 1000);
    await command(caller, 'resume');
  });
  ami.close();
  await crowd.hangUp(50);
  const calls = await crowd.finish();
  await installation.untilMerged();
  return {
    'calls dropped': mustBeZero(dropped(calls)),
    'recordings missing': mustBeZero(await installation.missing(crowd.callers)),
    'pauses timed': { value: pauses.length },
    'pause, p50 ms': { value: percentile(pauses, 0.5) },
    'pause, p99 ms': {
      value: percentile(pauses, 0.99),
      atMost: bare && Math.round(4 * Number(bare['pause, p99 ms'].value)),
    },
    'pause, most ms': { value: percentile(pauses, 1) },
  };
}
