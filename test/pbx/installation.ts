import { readdirSync } from 'node:fs';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { Callreel } from '../lab/callreel.js';
import { Pbx, type Endpoint } from '../lab/pbx.js';
import { Phone, type PhoneOptions } from '../lab/phone.js';
import { MEDIA_NICENESS, SERVE_NICENESS } from '../lab/priority.js';
import { Sipp } from '../lab/sipp.js';
import { sleep, until } from '../lab/wait.js';
import { Scene } from './scene.js';
import { inTurn } from './turns.js';

export type Part = PhoneOptions & {
  endpoint?: Endpoint['options'];
  isTrunk?: boolean;
  sipp?: Parameters<typeof Sipp.answerWith>[0];
};

export interface Script {
  /** Parties beside `customer` and `agent`, or other options for those two. */
  cast?: Record<string, Part>;
  /**
   * Extensions by number, each a list of applications. `<agent>` is that party's dial string and `<here>` the
   * scene's context and queue, and `<agi>` and `<http>` are serve's ports.
   * `in` and `out` are plain inbound and outbound calls unless given.
   */
  dialplan?: Record<string, string[]>;
  /** More contexts, by name. */
  contexts?: Record<string, Script['dialplan']>;
  /** Members of the scene's ring-all queue. */
  queue?: string[];
}

export const LEG = 'b(callreel-leg^s^1)';
/** What `callreel dialplan` adds to every Dial and Queue. */
export const ROUTINES = `B(callreel-dial^s^1)${LEG}`;
export const INBOUND = 'Gosub(callreel-inbound,s,1)';
export const OUTBOUND = 'Gosub(callreel-outbound,s,1)';

/** On two cores, a dozen calls set up in one instant delay each other's audio. */
const START_GAP_MS = 120;

/** Each party's packets are numbered behind the last one's, which makes Debian's Asterisk 22 drop its voice. */
const firstSequence = (index: number) => 30_000 - index * 5000;

/** Asterisk reuses ports, and one late packet from another scene's phone would provoke that fault too. */
const mediaAddress = (scene: number) => `127.0.${1 + (scene >> 7)}.${1 + (scene & 127)}`;

/** One PBX with one callreel, on which scenes play side by side, each with its own phones and context. */
export class Installation {
  pbx: Pbx;
  app: Callreel;
  /** Text for Asterisk's other files. */
  readonly files: Record<string, string> = {};
  private readonly scenes: { script: Script; scene: Scene }[] = [];
  private lastStart = Promise.resolve();
  private readonly peers: (Phone | Sipp)[] = [];

  /** Call it inside a `describe`. `prepare` may change `app.settings` before anything starts. */
  constructor(
    version: number,
    settings: Record<string, string> = {},
    prepare?: (installation: Installation) => Promise<void>,
  ) {
    beforeAll(async () => {
      this.pbx = await Pbx.create({ version, niceness: MEDIA_NICENESS });
      this.app = await Callreel.beside(this.pbx, settings);
      this.app.niceness = SERVE_NICENESS;
      await prepare?.(this);
      await this.boot();
    }, 600_000);
    afterAll(async () => {
      await Promise.all(this.peers.map((peer) => peer.close()));
      await this.app?.stop('SIGKILL');
      await this.pbx?.stop();
    });
  }

  /** A scene for a test that the caller writes. Ask for it while the tests are being defined. */
  stage(script: Script = {}): Scene {
    const scene = new Scene(this, `scene${this.scenes.length + 1}`);
    this.scenes.push({ script, scene });
    return scene;
  }

  /** A test that runs beside the others. */
  scene(name: string, script: Script, play: (scene: Scene) => Promise<void>, mayBegin?: () => boolean): void {
    const scene = this.stage(script);
    test.concurrent(name, () =>
      inTurn(
        scene,
        async () => {
          await (this.lastStart = this.lastStart.then(() => sleep(START_GAP_MS)));
          await play(scene);
        },
        mayBegin,
      ),
    );
  }

  /** Once the calls are over: no channel, no spool file, and no complaint but those allowed. */
  async expectNothingLeft(allowed?: RegExp): Promise<void> {
    const isIdle = async () => (await this.pbx.cli('core show channels concise')).trim() === '';
    await until('every channel to end', isIdle, { intervalMs: 200 });
    await until('the spool to empty', () => readdirSync(this.app.settings.SPOOL_DIR).length === 0);
    expect(this.pbx.complaints().filter((line) => !allowed?.test(line))).toEqual([]);
  }

  private async boot(): Promise<void> {
    const endpoints: Endpoint[] = [];
    const files = { ...this.files, 'extensions.conf': '', 'queues.conf': '' };
    for (const [place, { script, scene }] of this.scenes.entries()) {
      const cast: Record<string, Part> = { customer: {}, agent: {}, ...script.cast };
      for (const [index, [role, { endpoint, isTrunk, sipp, ...options }]] of Object.entries(cast).entries()) {
        const name = scene.endpoint(role);
        const phone = sipp
          ? await Sipp.answerWith(sipp)
          : await Phone.create(name, { firstSequence: firstSequence(index), ...options });
        this.peers.push(phone);
        if (phone instanceof Phone) scene.phones[role] = phone;
        endpoints.push({
          name,
          context: scene.name,
          phone,
          isTrunk,
          options: { ...(!sipp && { media_address: mediaAddress(place) }), ...endpoint },
        });
      }
      const fill = (text: string) =>
        text
          .replaceAll('<agi>', this.app.settings.AGI_PORT)
          .replaceAll('<http>', this.app.settings.HTTP_PORT)
          .replace(/<(\w+)>/g, (_, role) => (role === 'here' ? scene.name : `PJSIP/${scene.endpoint(role)}`));
      files['extensions.conf'] += fill(context(script));
      files['queues.conf'] += fill(queue(script));
    }
    await this.app.startPbx({ files, endpoints });
    await this.app.start();
  }
}

function context({ dialplan, contexts = {} }: Script): string {
  const format = (extensions: Script['dialplan']) =>
    Object.entries(extensions)
      .map(([number, applications]) => `exten => ${number},1,${applications.join('\n same => n,')}\n`)
      .join('');
  const plain = { in: [INBOUND, `Dial(<agent>,20,${LEG})`], out: [OUTBOUND, `Dial(<customer>,20,${LEG})`] };
  const others = Object.entries(contexts).map(([name, extensions]) => `[${name}]\n${format(extensions)}`);
  return `[<here>]\ninclude => parkedcalls\n${format({ ...plain, ...dialplan })}${others.join('')}`;
}

function queue({ queue: members }: Script): string {
  return members
    ? `[<here>]\nstrategy = ringall\n${members.map((member) => `member => ${member}\n`).join('')}`
    : '';
}
