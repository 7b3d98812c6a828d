import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import { labVersions } from '../lab/asterisk-install.js';
import { beepGroups, decodeMp3, tone, toneMs } from '../lab/audio.js';
import { describeAsRoot } from '../lab/small-disk.js';
import { Installation } from '../pbx/installation.js';
import { git, installGlobally, installInto, tarball } from './install.js';
import { CHECKOUT, prepareRuntime, run, type Runtime } from './runtime.js';
import { as, demoteAsterisk, separateUsers, USERS } from './two-users.js';

const INSTALL_TIMEOUT_MS = 900_000;
const nodeVersion = process.env.CALLREEL_LAB_NODE;

let folder: string, runtime: Runtime, gitUrl: string;
const commands: Record<string, string> = {};
const program = (source: string) => [runtime.node, commands[source]];

beforeAll(async () => {
  folder = fs.mkdtempSync(join(tmpdir(), 'callreel-package-'));
  fs.chmodSync(folder, 0o755);
  runtime = await prepareRuntime(folder, nodeVersion);
  // Where other users can run it.
  fs.copyFileSync(runtime.node, (runtime.node = join(folder, 'node')));
  gitUrl = await git(folder);
  [commands.tarball, commands.git, commands['git, globally']] = await Promise.all([
    tarball(folder, runtime).then((file) => installInto(join(folder, 'tarball'), file, runtime)),
    installInto(join(folder, 'git'), gitUrl, runtime),
    installGlobally(join(folder, 'global'), gitUrl, runtime, '--install-links'),
  ]);
}, INSTALL_TIMEOUT_MS);
afterAll(() => fs.promises.rm(folder, { recursive: true, force: true }));

test('a global install from git that cannot work says which flag it lacks', async () => {
  await expect(installGlobally(join(folder, 'linked'), gitUrl, runtime)).rejects.toThrow(
    'add --install-links',
  );
});

describe.each(['tarball', 'git', 'git, globally'])(
  `installed from %s, on Node ${nodeVersion ?? process.version}`,
  (source) => {
    const installation = new Installation(
      labVersions[0],
      {},
      async ({ app }) => void (app.program = program(source)),
    );
    const scene = installation.stage();

    test('records a call that is paused by keys, with its own include files and tones', async () => {
      const { customer, agent } = await scene.inbound();
      await scene.takePayment(customer, agent);
      await scene.end(customer);
      for (const leg of [customer, agent]) expect(beepGroups(leg.heard())).toEqual([1, 2]);
      await installation.expectNothingLeft();
    });

    test('runs as a command', async () => {
      expect(await run([program(source)[1], 'merge', '--help'], folder, runtime.env)).toContain('--out');
    });

    test('serves the dashboard and the API description', async () => {
      const assets = (await (await installation.app.fetch('/')).text()).match(/\/assets\/[^"]+/g);
      expect(assets).toEqual(expect.arrayContaining([expect.stringMatching(/\.js$/)]));
      for (const path of [...assets, '/openapi.json'])
        expect((await installation.app.fetch(path)).status).toBe(200);
    });

    // All sources hold the same build, and checking every declaration is slow.
    if (source !== 'tarball') return;
    test("has the checkout's version of every package that it loads, and npm finds the tree valid", async () => {
      const [project, query] = [join(folder, source), ':root *:not(#callreel, #better-sqlite3 *)'];
      const found = JSON.parse(await run(['npm', 'query', query], project, runtime.env));
      const installed = found.map(({ name, version }) => `${name}@${version}`);
      const { packages } = JSON.parse(fs.readFileSync(join(CHECKOUT, 'package-lock.json'), 'utf8'));
      const locked = Object.entries<{ name?: string; version: string }>(packages).map(
        ([path, { name, version }]) => `${name ?? path.split('node_modules/').at(-1)}@${version}`,
      );
      expect(installed.filter((each) => !locked.includes(each))).toEqual([]);
      expect(installed).toContainEqual(expect.stringMatching(/^@cypress\/request@3/));
      await run(['npm', 'ls', '--all'], project, runtime.env);
    });

    test('has a client that a bundler takes for a browser, with nothing of Node', async () => {
      const project = join(folder, source);
      fs.writeFileSync(join(project, 'index.html'), '<script type="module" src="crm.js"></script>');
      fs.writeFileSync(
        join(project, 'crm.js'),
        "import * as client from 'callreel/client'; window.client = client;",
      );
      const vite = join(CHECKOUT, 'node_modules/vite/bin/vite.js');
      await run([process.execPath, vite, 'build', '--outDir', 'bundle'], project);
      const assets = join(project, 'bundle/assets');
      const bundles = fs.readdirSync(assets).map((name) => fs.readFileSync(join(assets, name), 'utf8'));
      expect(bundles).toEqual([expect.stringContaining('whilePaused')]);
      expect(bundles[0].length).toBeLessThan(20_000);
    });

    test('is a typed library, which loads nothing of the server', async () => {
      const project = join(folder, source);
      fs.copyFileSync(join(CHECKOUT, 'test/package/consumer.mts'), join(project, 'consumer.mts'));
      const tsc = [runtime.node, join(CHECKOUT, 'node_modules/typescript/bin/tsc')];
      const types = ['--typeRoots', join(CHECKOUT, 'node_modules/@types'), '--types', 'node'];
      const options = ['--strict', '--module', 'nodenext', '--skipDefaultLibCheck', '--listFiles'];
      const files = await run([...tsc, ...types, ...options, 'consumer.mts'], project);
      expect(files).not.toMatch(/express|kysely/);

      fs.writeFileSync(join(project, 'left.sln'), tone(600).read(0, 8000));
      const args = ['consumer.mjs', installation.app.url, installation.app.settings.ADMIN_TOKEN, 'left.sln'];
      const printed = JSON.parse(await run([runtime.node, ...args], project));
      expect(printed).toEqual({ loaded: [], code: 'call_not_found', states: ['ready'] });
      const { left } = await decodeMp3(fs.readFileSync(join(project, 'one.mp3')));
      expect(toneMs(left, 600)).toBeGreaterThan(900);
    });
  },
);

describeAsRoot('a PBX whose Asterisk and callreel are two users').each(labVersions)(
  'as another user than Asterisk %i',
  (version) => {
    let restore: () => void;
    beforeAll(async () => {
      restore = await demoteAsterisk(version, join(folder, `asterisk-${version}`));
    }, INSTALL_TIMEOUT_MS);
    const installation = new Installation(version, {}, (installation) => {
      installation.app.program = program('tarball');
      return separateUsers(installation, folder);
    });
    afterAll(() => restore());
    const scene = installation.stage();

    test("each goes on from the other's steps, and nobody else can read the audio", async () => {
      const { SPOOL_DIR, DATA_DIR } = installation.app.settings;
      const { customer, agent } = await scene.inbound();
      await scene.talk(customer, agent);
      const step = await scene.nextStepFile();
      expect((await scene.command('pause')).status).toBe(200);
      await scene.tellSecret(customer, agent);
      await scene.resumeByKeys(customer, agent);
      await scene.pauseByKeys(customer, agent);
      expect((await scene.command('resume?force=true')).status).toBe(200);
      await scene.talk(customer, agent);

      const journal = join(SPOOL_DIR, `${await scene.id()}.journal`);
      expect([journal, step].map((file) => fs.statSync(file).uid)).toEqual([USERS.asterisk, USERS.callreel]);
      // Asterisk appends to callreel's step only when it loses a race for it.
      const open = (user: keyof typeof USERS, redirection: string, file: string) =>
        run([...as(user), 'sh', '-c', `: ${redirection} "$0"`, file], '/', { ...process.env, LC_ALL: 'C' });
      await open('asterisk', '>>', step);
      await open('callreel', '>>', journal);
      await expect(open('stranger', '<', journal)).rejects.toThrow('Permission denied');
      await expect(open('asterisk', '<', join(DATA_DIR, 'callreel.db'))).rejects.toThrow('Permission denied');

      const { call } = await scene.end(customer);
      expect(call.recording.pauses.map(({ source }) => source)).toEqual(['api', 'dtmf']);
      await installation.expectNothingLeft();
      expect(installation.app.logs.filter(({ level }) => level !== 'info')).toEqual([]);
    });
  },
);
