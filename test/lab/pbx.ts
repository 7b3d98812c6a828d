import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { mkdir, mkdtemp, readdir, rm, symlink, writeFile } from 'node:fs/promises';
import { type Socket, connect } from 'node:net';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { text } from 'node:stream/consumers';
import { AmiSession } from '../../src/asterisk/ami.js';
import { findAsterisk, labVersions, type AsteriskInstall } from './asterisk-install.js';
import { SAMPLE_RATE, tone } from './audio/sources.js';
import { Child } from './child.js';
import { baseFiles, LAB_AMI, STATE_DIRS, type Endpoint } from './pbx-files.js';
import { labModules } from './pbx-modules.js';
import { deferred } from './phone/deferred.js';
import { ulaw } from './phone/g711.js';
import { claimPortBlock, LOOPBACK, type PortBlock } from './ports.js';
import { until } from './wait.js';

export type { Endpoint };

export const HOLD_MUSIC_HZ = 300;

/** Asterisk warns when a channel hangs up at one of these moments, and cannot be made to keep quiet. */
const HANGUP_RACES = [
  // `serve` subscribes to the channel.
  /Event source not found: channel:/,
  // An answered leg writes its SIP code to its dialler.
  /func_global.*not found.*'SIPcause' not set to 'SIP 2/,
  // Dial passes the caller's voice to a leg whose refusal it has not read yet.
  /app_dial\.c: Unable to forward frametype: 2$/,
  // Asterisk tells the leg of a new connected line, as when a three-way call breaks up.
  /chan_pjsip\.c: Session already DISCONNECTED \[reason=200 /,
  // `serve` plays a beep. A missing tone is still reported, by file.c.
  /callreel-tone-.*Playback failed/,
];

export interface PbxSetup {
  /** Text to append to the lab's file of that name, or the whole of a file that the lab does not have. */
  files?: Record<string, string>;
  endpoints?: Endpoint[];
  withoutModules?: string[];
}

/** A throw-away Asterisk on loopback. */
export class Pbx {
  readonly version: number;
  readonly etcDir: string;
  readonly soundsDir: string;
  readonly modulesDir: string;
  readonly sipPort: number;
  readonly httpPort: number;
  readonly amiPort: number;
  readonly rtpPorts: { first: number; last: number };
  private child?: Child;
  private lastConsole = Promise.resolve<Socket>(undefined);

  static async create({ version = labVersions[0], niceness = 0 } = {}): Promise<Pbx> {
    const install = await findAsterisk(version);
    const ports = await claimPortBlock();
    const pbx = new Pbx(await mkdtemp(join(tmpdir(), 'callreel-pbx-')), install, ports, niceness);
    await pbx.layOutFolders();
    return pbx;
  }

  private constructor(
    readonly dir: string,
    private readonly install: AsteriskInstall,
    private readonly ports: PortBlock,
    private readonly niceness: number,
  ) {
    this.version = install.version;
    this.modulesDir = install.modulesDir;
    this.etcDir = join(dir, 'etc');
    this.soundsDir = join(dir, 'data/sounds/en');
    this.sipPort = ports.first;
    this.httpPort = ports.first + 1;
    this.amiPort = ports.first + 2;
    this.rtpPorts = { first: ports.first + 3, last: ports.last - 1 };
  }

  get pid(): number | undefined {
    return this.child?.pid;
  }

  async start({ files = {}, endpoints = [], withoutModules = [] }: PbxSetup = {}): Promise<void> {
    const unwanted = withoutModules.map((name) => name.replace(/\.so$/, ''));
    const modules = labModules.filter(
      (name) => !unwanted.includes(name) && existsSync(join(this.modulesDir, `${name}.so`)),
    );
    const bases = baseFiles(this, modules, endpoints);
    for (const name of Object.keys({ ...bases, ...files })) {
      const path = join(this.etcDir, name);
      await mkdir(dirname(path), { recursive: true });
      await writeFile(path, `${bases[name] ?? ''}${files[name] ?? ''}\n`);
    }
    await this.restart();
  }

  /** Kills Asterisk if it runs, and boots it on the same ports and folders. `under` runs the rest of its arguments. */
  async restart(under: string[] = []): Promise<void> {
    await this.kill();
    const earlierLog = this.log().length;
    const [program, ...args] = [
      ...under,
      ...this.install.command(['-C', join(this.etcDir, 'asterisk.conf'), '-f']).flat(),
    ];
    const child = (this.child = new Child([program, args], this.dir, this.niceness));
    await until(
      `Asterisk ${this.version} to boot in ${this.dir}`,
      () => {
        if (!child.running)
          throw new Error(`Asterisk did not boot:\n${child.output}${this.log().slice(-2000)}`);
        return this.log().includes('Asterisk Ready', earlierLog);
      },
      { timeoutMs: 30_000 },
    );
  }

  /** Turns cdr_csv on, with these lines in its section. Resolves to the path of its file. */
  async writeCdrs(options = ''): Promise<string> {
    await mkdir(join(this.dir, 'log/cdr-csv'));
    const text = `[general]\nenable = yes\n[csv]\naccountlogs = no\n${options}\n`;
    await writeFile(join(this.etcDir, 'cdr.conf'), text);
    await this.cli('module reload cdr');
    await this.cli('module load cdr_csv.so');
    return join(this.dir, 'log/cdr-csv/Master.csv');
  }

  /** SIGKILL. */
  async kill(): Promise<void> {
    await this.child?.kill();
  }

  async stop(): Promise<void> {
    await this.kill();
    this.ports.release();
    await rm(this.dir, { recursive: true, force: true, maxRetries: 3 });
  }

  /** What `asterisk -rx` does, without the fork that would hold up the phones' RTP. */
  async cli(command: string): Promise<string> {
    const open = async () => {
      const socket = connect({
        path: join(this.dir, 'run/asterisk.ctl'),
        signal: AbortSignal.timeout(15_000),
      });
      socket.write(`cli quit after ${command}\0`);
      await once(socket, 'readable');
      return socket;
    };
    // The console's socket has a backlog of two, and refuses more. So each connection waits until the last one is greeted.
    const withGreeting = await text(await (this.lastConsole = this.lastConsole.then(open, open)));
    return withGreeting.slice(withGreeting.indexOf('\n') + 1);
  }

  /** One AMI action, as another system would send it. Rejects if Asterisk refuses. */
  async ami(action: string, headers: Record<string, string> = {}) {
    const { user: amiUser, password: amiPassword } = LAB_AMI;
    const { promise: failure, reject } = deferred<never>();
    const session = new AmiSession(
      { amiHost: LOOPBACK, amiPort: this.amiPort, amiUser, amiPassword },
      reject,
    );
    try {
      return await Promise.race([session.open().then(() => session.action(action, headers)), failure]);
    } finally {
      session.close();
    }
  }

  log(): string {
    const path = join(this.dir, 'log/full');
    return existsSync(path) ? readFileSync(path, 'utf8') : '';
  }

  /** The log's warnings and errors. */
  complaints(): string[] {
    const lines = this.log().match(/^\[[^\]]*\] (WARNING|ERROR)\[.*/gm) ?? [];
    return lines.filter((line) => !HANGUP_RACES.some((race) => race.test(line)));
  }

  private async layOutFolders(): Promise<void> {
    const { dataDir, speechDir } = this.install;
    await Promise.all(STATE_DIRS.map((name) => mkdir(join(this.dir, name), { recursive: true })));
    // Sounds are linked one by one, so that a test can add its own without writing to the shared install.
    const sounds = await readdir(speechDir);
    await Promise.all([
      ...sounds.map((name) => symlink(join(speechDir, name), join(this.soundsDir, name))),
      ...['documentation', 'rest-api'].map((name) =>
        symlink(join(dataDir, name), join(this.dir, 'data', name)),
      ),
      writeFile(
        join(this.dir, 'data/moh/tone.ulaw'),
        ulaw.encode(tone(HOLD_MUSIC_HZ).read(0, 10 * SAMPLE_RATE)),
      ),
    ]);
  }
}
