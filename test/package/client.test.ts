import { createHash } from 'node:crypto';
import { describe, expect, test } from '@jest/globals';
import { ROUTES } from '../../src/http/routes/index.js';
import { CallreelClient, type CallEvent } from '../../src/index.js';
import { labVersions } from '../lab/asterisk-install.js';
import { Installation } from '../pbx/installation.js';

async function collect<Item>(items: AsyncIterable<Item>, isLast?: (item: Item) => boolean): Promise<Item[]> {
  const seen: Item[] = [];
  for await (const item of items) {
    seen.push(item);
    if (isLast?.(item)) break;
  }
  return seen;
}

describe('the client, on a real PBX', () => {
  const installation = new Installation(labVersions[0]);
  const [scene, other] = [installation.stage(), installation.stage()];
  const requests: string[] = [];
  const connect = (token = installation.app.settings.ADMIN_TOKEN) =>
    new CallreelClient({
      url: `${installation.app.url}/`,
      token,
      fetch(url, init) {
        requests.push(`${init.method.toLowerCase()} ${url.pathname}`);
        return fetch(url, init);
      },
    });
  let id: string;

  test('commands a call, and follows its events', async () => {
    const client = connect();
    const isReady = (event: CallEvent) => event.type === 'call' && event.call.recording.state === 'ready';
    const following = collect(await client.events(), isReady);
    const { customer, agent } = await scene.inbound();
    await scene.talk(customer, agent);
    id = await scene.id();
    await client.setAttributes(id, { order: 'A/1' });
    expect((await client.pause(id, { lock: true })).recording.pauses).toMatchObject([{ locked: true }]);
    await scene.tellSecret(customer, agent);
    expect((await client.resume(id)).recording.state).toBe('recording');
    expect((await client.pauseEndpoint(scene.endpoint('agent'))).recording.state).toBe('paused');
    expect((await client.resumeEndpoint(scene.endpoint('agent'))).recording.state).toBe('recording');
    const channel = await scene.uniqueId('agent');
    expect((await client.pauseChannel(channel)).recording.state).toBe('paused');
    expect((await client.endpointCall(scene.endpoint('agent'))).recording.state).toBe('paused');
    expect((await client.liveCalls()).items).toMatchObject([{ recording: { state: 'paused' } }]);
    expect(await client.ownCalls()).toMatchObject({ pbx: { ami: true }, items: [] });
    const stream = await client.eventsWithHeartbeat();
    for await (const event of stream) {
      if (event.type !== 'heartbeat') continue;
      expect(event.pbx).toMatchObject({ ari: true, ami: true, ageMs: expect.any(Number) });
      break;
    }
    expect((await client.resumeChannel(channel)).recording.state).toBe('recording');
    expect([await client.health(), await client.signInOptions()]).toMatchObject([
      { ari: true },
      { singleSignOn: false },
    ]);
    expect((await client.status()).liveCalls).toBe(1);
    expect((await client.stop(id)).recording.state).toBe('stopped');
    await scene.end(customer);

    const events = await following;
    expect(events.map((event) => event.type === 'call' && event.call.recording.state)).toContain('paused');
    expect(await collect(await client.events({ after: events[0].id }), isReady)).toEqual(events.slice(1));
    expect(await collect(await client.events({ after: 'old-1' }), () => true)).toMatchObject([
      { type: 'reset' },
    ]);
  });

  test('reads calls, audio and statistics', async () => {
    const client = connect();
    const { customer, agent } = await other.inbound();
    await other.talk(customer, agent);
    await other.end(customer);
    const all = await collect(client.allCalls({ limit: 1, since: new Date(0), tag: undefined }));
    expect(all.map((call) => call.id)).toEqual([await other.id(), id]);
    const mp3 = Buffer.from(await (await client.recording(id)).arrayBuffer());
    expect(createHash('sha256').update(mp3).digest('hex')).toBe((await client.call(id)).recording.sha256);
    expect(await (await client.recording(id, { range: 'bytes=0-2' })).text()).toBe('ID3');
    expect((await client.waveform(id)).left).toHaveLength(1000);
    expect(await (await client.csv({ sipCode: 200 })).text()).toContain(id);
    expect((await client.stats({ groupBy: 'direction' })).groups).toMatchObject([
      { key: 'inbound', answered: 2 },
    ]);
    expect(await client.coverage()).toMatchObject({ answered: 2, recorded: 2, missed: 0 });
    expect((await client.pauseReport()).agents).toMatchObject([{ pauses: 3 }, { pauses: 0 }]);
    expect(await (await client.zip({ paused: true })).text()).toContain('index.csv');
  });

  test('uses the compliance routes', async () => {
    const client = connect();
    expect((await client.me()).scopes).toContain('admin');
    expect((await client.link(id, { seconds: 60 })).url).toContain(id);
    expect((await client.tag(id, 'case:7')).tags).toEqual(['case:7']);
    expect((await client.untag(id, 'case:7')).tags).toEqual([]);
    expect((await client.calls({ attribute: 'order:A/1' })).items).toMatchObject([{ id }]);
    expect((await client.setAttributes(id, { order: null })).attributes).toEqual({});
    const redaction = { fromMs: 0, toMs: 500, reason: 'a name' };
    expect((await client.redact(id, redaction)).recording.redactions).toMatchObject([{ reason: 'a name' }]);
    await expect(client.reviewScan(id, 'dismiss')).rejects.toMatchObject({ code: 'nothing_to_review' });
    const note = await client.addNote(id, { text: 'Good greeting', atMs: 100 });
    expect(await client.notes(id)).toEqual({ items: [note] });
    await client.deleteNote(id, note.id);
    await expect(client.transcript(id)).rejects.toMatchObject({ code: 'transcript_absent' });
    await expect(client.transcriptVtt(id)).rejects.toMatchObject({ code: 'transcript_absent' });
    await expect(client.calls({ said: 'refund' })).rejects.toMatchObject({ code: 'nothing_to_search' });
    expect((await client.evidence(id)).problems).toEqual([]);
    expect(await (await client.bundle(id)).text()).toContain('manifest');
    expect(await client.holdAll({ paused: true }, { dryRun: true })).toMatchObject({
      placed: 1,
      alreadyHeld: 0,
    });
    expect((await client.hold(id, 'dispute')).hold.reason).toBe('dispute');
    expect((await client.matters()).items).toMatchObject([{ matter: 'dispute' }]);
    expect(await client.releaseAll({ matter: 'dispute', dryRun: true })).toMatchObject({ released: 1 });
    await expect(client.deleteRecording(id)).rejects.toMatchObject({ status: 409, code: 'under_hold' });
    expect((await client.erase({ number: scene.endpoint('customer'), dryRun: true })).held).toEqual([id]);
    expect((await client.liftHold(id)).hold).toBeNull();
    await client.deleteRecording(id, 'asked');
    expect((await client.call(id)).recording.deletion.reason).toBe('asked');
    expect((await client.audit({ callId: id, limit: 1 })).items).toMatchObject([{ callId: id }]);
    expect([await client.retention(), await client.runRetention()]).toMatchObject([{ due: 0 }, { due: 0 }]);
    expect(await client.tokens()).toEqual({ items: [] });
    const { token } = await client.createToken({ name: 'desk', scopes: ['read'] });
    const [first] = [await connect(token).createSession(), await connect(token).createSession()];
    await connect(first.token).signOut();
    const { items } = await client.sessions();
    expect(items).toMatchObject([{ name: 'desk' }]);
    await client.endSession(items[0].id);
    await client.revokeToken('desk');
    expect(await client.people()).toEqual({ items: [], roles: [], rolesProblem: null });
    expect(await client.webhooks()).toEqual({ targets: [] });
    expect(await client.replayWebhooks(new Date())).toEqual({ replayed: 0 });
  });

  test('rejects with the problem', async () => {
    await expect(connect('wrong').me()).rejects.toMatchObject({
      name: 'CallreelError',
      code: 'unauthorized',
    });
    expect([await connect().pendingRemovals(), await connect().givenUpWebhooks()]).toEqual([
      { items: [] },
      { items: [] },
    ]);
    await expect(connect().playbackCookie('none')).rejects.toMatchObject({ code: 'call_not_found' });
    await expect(connect().retry(id)).rejects.toMatchObject({ code: 'nothing_to_retry' });
    await expect(connect().calls({ limit: 0 })).rejects.toMatchObject({ problem: { field: 'limit' } });
    await expect(connect().call('../status')).rejects.toMatchObject({ code: 'call_not_found' });
    await expect(connect().untag(id, '..')).rejects.toThrow(RangeError);
  });

  test('has used every route of /v1', () => {
    const unused = ROUTES.map(({ method, path }) => `${method.toLowerCase()} ${path}`).filter((route) => {
      const pattern = new RegExp(`^${route.replace(/\{\w+\}/g, '[^/]+')}$`);
      return route.includes(' /v1/') && !requests.some((request) => pattern.test(request));
    });
    expect(unused).toEqual([]);
  });
});

test.each([200, 302, 502])("a proxy's page with status %i is no confirmed pause", async (status) => {
  const fetch = async () => new Response('<html>', { status, headers: { 'content-type': 'text/html' } });
  const client = new CallreelClient({ url: 'http://127.0.0.1', token: 'any', fetch });
  await expect(client.pause('a')).rejects.toMatchObject({ status, code: 'unexpected_response' });
});
