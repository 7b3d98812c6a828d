import { execFile, spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import type { Alert, ConditionName } from '../../src/alerts/alert.js';
import type { Call } from '../../src/calls/call.js';
import type { Pbx, PbxSetup } from './pbx.js';
import { freePort, LOOPBACK } from './ports.js';
import { until } from './wait.js';

export const MAIN = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));

/** The endpoints that are trunks unless a test says otherwise. */
const OUTSIDE_PARTY = /(customer|outsider|carrier|backup|bank)[\w-]*$/;

const INCLUDING_FILES = ['extensions', 'features', 'musiconhold', 'ari', 'manager'];

/** The built `callreel serve`, as a process beside a lab PBX. Settings are named without CALLREEL_. */
export class Callreel {
  /** Every log line of every run, parsed. */
  readonly logs: { level: number | string; msg: string; callId?: string }[] = [];
  /** All that it has printed. */
  output = '';
  /** The command to run. CALLREEL_LAB_PROGRAM names the `main.js` of another build than the checkout's. */
  program = [process.execPath, process.env.CALLREEL_LAB_PROGRAM ?? MAIN];
  /** What `serve` is run through, such as a change of user. */
  launcher: string[] = [];
  niceness = 0;
  private process?: ChildProcess;

  static async beside(pbx: Pbx, settings: Record<string, string> = {}): Promise<Callreel> {
    const spoolDir = join(pbx.dir, 'spool/callreel');
    mkdirSync(spoolDir, { recursive: true });
    return new Callreel(pbx, {
      ARI_URL: `http://${LOOPBACK}:${pbx.httpPort}`,
      ARI_PASSWORD: 'ari;secret#1',
      AMI_PORT: String(pbx.amiPort),
      AMI_PASSWORD: 'ami;secret#2',
      SPOOL_DIR: spoolDir,
      DATA_DIR: join(pbx.dir, 'callreel'),
      HTTP_PORT: String(await freePort()),
      AGI_PORT: String(await freePort()),
      ADMIN_TOKEN: crypto.randomUUID(),
      ...settings,
    });
  }

  private constructor(
    private readonly pbx: Pbx,
    readonly settings: Record<string, string>,
  ) {}

  get url(): string {
    return `http://${LOOPBACK}:${this.settings.HTTP_PORT}`;
  }

  get pid(): number | undefined {
    return this.process?.pid;
  }

  private get isRunning(): boolean {
    return this.process?.exitCode === null && this.process.signalCode === null;
  }

  /** Runs `pbx-config`, and boots the PBX with one #include line for each file, as an admin would. */
  async startPbx({ files = {}, ...setup }: PbxSetup = {}): Promise<void> {
    const trunks = setup.endpoints?.filter(({ name, isTrunk }) => isTrunk ?? OUTSIDE_PARTY.test(name)) ?? [];
    // The released build has no such setting.
    if (!process.env.CALLREEL_LAB_PROGRAM)
      this.settings.TRUNKS ??= trunks.map(({ name }) => name).join() || 'none';
    await this.run('pbx-config', '--out', this.pbx.etcDir);
    const including = INCLUDING_FILES.map((name) => [
      `${name}.conf`,
      `${files[`${name}.conf`] ?? ''}\n#include ${name}_callreel.conf\n`,
    ]);
    await this.pbx.start({ ...setup, files: { ...files, ...Object.fromEntries(including) } });
  }

  /** Runs another command with the same settings. */
  run(...args: string[]) {
    const [file, ...first] = this.program;
    return promisify(execFile)(file, [...first, ...args], { env: this.env() });
  }

  async start({ waitUntilReady = true, niceness = this.niceness, searchFirst = '' } = {}): Promise<void> {
    // One that we lost track of would later fight with another test's for the same PBX ports.
    if (this.isRunning) throw new Error('callreel is running already');
    const command = [
      '--pdeathsig',
      'KILL',
      'nice',
      `-n${niceness}`,
      ...this.launcher,
      ...this.program,
      'serve',
    ];
    const child = (this.process = spawn('setpriv', command, {
      env: this.env(searchFirst),
      stdio: ['ignore', 'pipe', 'pipe'],
    }));
    child.stderr.on('data', (text) => (this.output += text));
    createInterface(child.stdout).on('line', (line) => {
      this.output += `${line}\n`;
      if (line.startsWith('{') && line.endsWith('}')) this.logs.push(JSON.parse(line));
    });
    await this.untilStatus(waitUntilReady ? '/readyz' : '/healthz', 200);
  }

  async untilStatus(path: string, status: number, timeoutMs = 20_000): Promise<void> {
    const hasStatus = async () => {
      if (this.process.exitCode !== null) throw new Error('callreel exited');
      const response = await fetch(this.url + path).catch(() => undefined);
      await response?.arrayBuffer();
      return response?.status === status;
    };
    await until(`${path} to give ${status}`, hasStatus, { timeoutMs }).catch((error) => {
      throw new Error(`${error.message} at ${this.url}\n${this.output.slice(-2000)}`);
    });
  }

  /** Resolves with the exit status. */
  async stop(signal: NodeJS.Signals = 'SIGTERM'): Promise<number | null> {
    const child = this.process;
    if (this.isRunning) {
      child.kill(signal);
      await once(child, 'close');
    }
    return child?.exitCode ?? null;
  }

  fetch(path: string, method = 'GET'): Promise<Response> {
    return fetch(this.url + path, {
      method,
      headers: { authorization: `Bearer ${this.settings.ADMIN_TOKEN}` },
    });
  }

  async api(path: string, method = 'GET') {
    const response = await this.fetch(path, method);
    return { status: response.status, body: await response.json() };
  }

  /** The alerts of one condition, once it is firing or has cleared. */
  untilAlerts(condition: ConditionName, areFiring = true): Promise<Alert[]> {
    const probe = async () => {
      const { alerts } = (await this.api('/v1/status')).body as { alerts: Alert[] };
      const own = alerts.filter((alert) => alert.condition === condition);
      return own.length > 0 === areFiring && own;
    };
    return until(`${condition} to ${areFiring ? 'fire' : 'clear'}`, probe, {
      timeoutMs: 45_000,
      intervalMs: 250,
    });
  }

  /** Newest first. */
  async callsFrom(number: string): Promise<Call[]> {
    return (await this.api(`/v1/calls?number=${encodeURIComponent(number)}`)).body.items;
  }

  async call(id: string): Promise<Call> {
    return (await this.api(`/v1/calls/${id}`)).body;
  }

  /** The call once it is ready, absent or failed. */
  merged(id: string, timeoutMs = 20_000): Promise<Call> {
    const ifMerged = async () => {
      const call = await this.call(id);
      return ['ready', 'absent', 'failed'].includes(call.recording?.state) && call;
    };
    return until(`call ${id} to be merged`, ifMerged, { timeoutMs, intervalMs: 100 });
  }

  async mp3(id: string): Promise<Buffer> {
    const response = await this.fetch(`/v1/calls/${id}/recording.mp3`);
    if (!response.ok) throw new Error(`No MP3 for ${id}: ${await response.text()}`);
    return Buffer.from(await response.arrayBuffer());
  }

  private env(searchFirst = '') {
    const settings = Object.entries(this.settings).map(([name, value]) => [`CALLREEL_${name}`, value]);
    return {
      PATH: [searchFirst, process.env.PATH].filter(Boolean).join(':'),
      ...Object.fromEntries(settings),
    };
  }
}
