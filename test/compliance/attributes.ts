import { expect, test } from '@jest/globals';
import { SpooledCall } from '../store/spooled-call.js';
import { type Open, SOUND } from './installation.js';
import { SECRET, receiver } from './receiver.js';

export function attributes(open: Open): void {
  test.concurrent('patches at once are all kept, through a redaction, and reach a webhook', async () => {
    const hook = await receiver(200);
    const installation = await open({ WEBHOOK_URLS: hook.url, WEBHOOK_SECRET: SECRET });
    const call = new SpooledCall(installation.spool).talk(900).hangUp();
    const path = `/v1/calls/${call.id}`;
    await installation.restart(call);
    const pairs = Array.from({ length: 10 }, (_, index) => [`key${index}`, `INV/${index}`]);
    await Promise.all(
      pairs.map((pair) => installation.fetch(`${path}/attributes`, 'PATCH', Object.fromEntries([pair]))),
    );
    await installation.fetch(`${path}/redactions`, 'POST', { fromMs: 0, toMs: 400, reason: 'CVV' });

    const redacted = (await hook.takes(3)).find(({ type }) => type === 'recording.redacted');
    hook.close();
    expect(redacted.data.call.attributes).toEqual(Object.fromEntries(pairs));
    for (const [key, value] of pairs)
      expect((await installation.json(`/v1/calls?attribute=${key}:${value}&q=${value}`)).items).toHaveLength(
        1,
      );
    expect(await installation.verify()).toEqual(SOUND);
  });
}
