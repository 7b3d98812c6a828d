import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { packJson, unpackJson } from '../../src/db/calls/packed-json.js';

test('any value comes back as plain JSON would give it', () => {
  const check = (value: unknown) =>
    expect(unpackJson(packJson({ value }))).toEqual(JSON.parse(JSON.stringify({ value })));
  fc.assert(fc.property(fc.jsonValue({ stringUnit: 'binary' }), check), { seed: 1 });
});

test('a stored call still opens, so the dictionary is as it was', () => {
  const stored =
    'tdM9TsQwEIbhq3CBib4Zj2c86egpqbbzOo5EQRPRcXnEAtpNwmoFgs4/siXLz/v6xU+MRfAIAAkHKnlCknDptXD0rc5fmlQVeKgB4LPP+/bc7x5epu+cGosLIB4ca7OnEbGmH+H1cBctCYOUHeTN5uU89sija+3sTGW2I9WSmSL1ibhZcevurb7fomI+AYUq50rV8kSYI6iYRg3P0tK862WNU4xY6PQ7IzAmDOF6uEl2dYxHxaCiG8fX02x1WZ76QsebjX7iO0f6sbCLNInjMtLrNf7jg/+guzc=';
  expect(unpackJson(stored)).toMatchObject({
    id: '20261220T000030Z-85d032972ea819e0',
    attempts: [{ technology: 'PJSIP', outcome: 'no-answer', media: null }],
    recording: { pauses: [], interrupted: false },
  });
});
