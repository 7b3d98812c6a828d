import { existsSync, mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Call } from '../../../src/calls/call.js';
import { findProgram } from '../../../src/audio/program.js';
import { decodeMp3, readSln } from '../../lab/audio.js';
import { Callreel } from '../../lab/callreel.js';
import { Pbx } from '../../lab/pbx.js';
import { LOOPBACK } from '../../lab/ports.js';
import { sleep } from '../../lab/wait.js';

export const BARE_AMI = { amiHost: LOOPBACK, amiUser: 'bench', amiPassword: crypto.randomUUID() };

/** Each is named after its one caller, so that no agent gets another's call. */
export const QUEUES = 10;

const MERGE_STALL_MS = 30_000;

/** The number dialled is a route and the agent's port. */
const AGENT = `PJSIP/agent/sip:agent@${LOOPBACK}:\${CUT(EXTEN,-,2)}`;

/** A PBX under test: with callreel, or with a bare MixMonitor and no controller. */
export class Installation {
  static async open(withCallreel: boolean): Promise<Installation> {
    const pbx = await Pbx.create();
    const installation = new Installation(pbx, withCallreel ? await Callreel.beside(pbx) : undefined);
    const [record, dialOptions] = withCallreel
      ? ['', 'B(callreel-dial^s^1)b(callreel-leg^s^1)']
      : [`MixMonitor(,${installation.bareOptions('${CALLERID(num)}')})\n same => n,`, ''];
    const setup = {
      endpoints: [
        { name: 'customer', phone: { port: pbx.sipPort, identity: 'customer' } },
        { name: 'agent', phone: { port: pbx.sipPort, identity: 'agent' } },
      ],
      files: {
        'extensions.conf': `[default]
exten => _direct.,1,${record}Dial(${AGENT},30,${dialOptions})
exten => _plai[n].,1,Dial(${AGENT},30,${dialOptions})
exten => _queue.,1,${record}AddQueueMember(\${CALLERID(num)},${AGENT},,,,PJSIP/agent)
 same => n,Queue(\${CALLERID(num)},${dialOptions})
exten => _o[n]ward.,1,Dial(${AGENT},30,${dialOptions})
`,
        'queues.conf': Array.from(
          { length: QUEUES },
          (_, index) => `[queued${index}]\nringinuse = yes\n`,
        ).join(''),
        // Asterisk's own SIP timers in place of the lab's short ones.
        'pjsip.conf': '[system](+)\ntimer_t1 = 500\ntimer_b = 32000\n',
        'manager.conf': `[bench]\nsecret = ${BARE_AMI.amiPassword}\nread = none\nwrite = call,system\n`,
      },
    };
    await (installation.app ? installation.app.startPbx(setup) : pbx.start(setup));
    // The lab needs the verbose log only to see Asterisk boot.
    writeFileSync(join(pbx.etcDir, 'logger.conf'), '[general]\n[logfiles]\nfull = notice,warning,error\n');
    await pbx.cli('logger reload');
    await installation.app?.start({ searchFirst: installation.gatedLame() });
    return installation;
  }

  private constructor(
    readonly pbx: Pbx,
    readonly app?: Callreel,
  ) {}

  /** Keeps every merge waiting at its encoder, so that the controller can be measured without them. */
  holdMerges(): () => void {
    const gate = join(this.pbx.dir, 'gate');
    writeFileSync(gate, '');
    return () => rmSync(gate);
  }

  bareOptions(name: string): string {
    const [left, right] = this.barePaths(name);
    return `${this.pbx.version < 18 ? 'S' : ''}r(${left})t(${right})`;
  }

  /** By default, each would make PJSIP refuse new calls until that queue had drained. */
  highWaterWarnings(): string[] {
    const warnings = this.pbx.log().matchAll(/'(.*)' (?:task processor )?queue reached \d+ scheduled/g);
    return [...warnings].map(([, name]) => name);
  }

  /** Waits while merging makes progress. A call leaves the spool once its MP3 is stored. */
  async untilMerged(stillUp = 0): Promise<void> {
    if (!this.app) return;
    const spool = this.app.settings.SPOOL_DIR;
    const waiting = () => readdirSync(spool).filter((name) => name.endsWith('.journal')).length - stillUp;
    for (let least = Infinity, deadline = Infinity; least > 0 && performance.now() < deadline;) {
      const count = waiting();
      if (count < least) [least, deadline] = [count, performance.now() + MERGE_STALL_MS];
      if (least > 0) await sleep(250);
    }
  }

  /** Every call that callreel knows, by its caller. */
  async calls(): Promise<Map<string, Call>> {
    const calls = new Map<string, Call>();
    for (let cursor = ''; cursor !== undefined;) {
      const { body } = await this.app.api(`/v1/calls?limit=500${cursor}`);
      for (const call of body.items) calls.set(call.from.number, call);
      cursor = body.nextCursor ? `&cursor=${body.nextCursor}` : undefined;
    }
    return calls;
  }

  /** How many of these callers have no recording. */
  async missing(callers: string[]): Promise<number> {
    if (!this.app) return callers.filter((caller) => !this.barePaths(caller).every(existsSync)).length;
    const calls = await this.calls();
    return callers.filter((caller) => calls.get(caller)?.recording.state !== 'ready').length;
  }

  async recording(caller: string): Promise<{ left: Int16Array; right: Int16Array } | undefined> {
    if (this.app) {
      const [call] = await this.app.callsFrom(caller);
      return call?.recording.state === 'ready' ? decodeMp3(await this.app.mp3(call.id)) : undefined;
    }
    const [left, right] = this.barePaths(caller).filter(existsSync).map(readSln);
    return right && { left, right };
  }

  async close(): Promise<void> {
    await this.app?.stop();
    await this.pbx.stop();
  }

  /** A folder with a `lame` that waits for the gate before it runs the real one. */
  private gatedLame(): string {
    const folder = join(this.pbx.dir, 'bin');
    const script = `while [ -e '${this.pbx.dir}/gate' ]; do sleep 1; done\nexec '${findProgram('lame')}' "$@"`;
    mkdirSync(folder);
    writeFileSync(join(folder, 'lame'), `#!/bin/sh\n${script}\n`, { mode: 0o755 });
    return folder;
  }

  private barePaths(name: string): string[] {
    return ['left', 'right'].map((side) => join(this.pbx.dir, 'spool', `${name}-${side}.sln`));
  }
}
