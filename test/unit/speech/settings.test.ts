import { expect, test } from '@jest/globals';
import { loadStoreSettings, speechServerOf } from '../../../src/settings/settings.js';

// Loading settings connects to nothing.
const serverOf = (url: string, more = {}) =>
  speechServerOf(loadStoreSettings(undefined, { CALLREEL_SPEECH_URL: url, ...more }));

test('without a URL there is no server, and with one the rest has defaults', () => {
  expect(serverOf('')).toBeUndefined();
  expect(serverOf('http://speech/v1')).toEqual({
    url: 'http://speech/v1',
    model: 'whisper-1',
    language: 'en',
  });
  expect(loadStoreSettings(undefined, {})).toMatchObject({ spokenCards: 'flag', transcripts: 'keep' });
});

test.each(['', '/', '/v1', '/v1/', '/v1/audio/transcriptions', '/v1/audio/transcriptions/'])(
  'a URL may be pasted with the path "%s"',
  (path) => expect(serverOf(` HTTP://Speech:8080${path} `)?.url).toBe('http://speech:8080/v1'),
);

test('a URL keeps a longer path, and holds no secret', () => {
  expect(serverOf('https://speech.example/openai/v1')?.url).toBe('https://speech.example/openai/v1');
  for (const url of ['speech:8080', 'http://me:pw@speech/v1', 'http://speech/v1?key=1'])
    expect(() => serverOf(url)).toThrow('CALLREEL_SPEECH_URL must be like http://127.0.0.1:8080/v1');
});

test.each(
  '127.0.0.1 10.1.2.3 172.31.0.1 192.168.1.1 169.254.7.7 100.127.0.1 [::1] [fe80::1] [fd12::1] [::ffff:10.0.0.1]'.split(
    ' ',
  ),
)('plain HTTP may go to %s', (host) => expect(serverOf(`http://${host}/v1`)).toBeDefined());

test.each('203.0.113.5 172.32.0.1 100.128.0.1 3405803781 [2001:db8::1] [::ffff:203.0.113.5]'.split(' '))(
  'only https may go to %s',
  (host) => {
    expect(() => serverOf(`http://${host}/v1`)).toThrow('CALLREEL_SPEECH_URL must use https');
    expect(serverOf(`https://${host}/v1`)).toBeDefined();
  },
);

test('a language is a code, without its region, or auto', () => {
  const languageOf = (value: string) =>
    serverOf('http://speech', { CALLREEL_SPEECH_LANGUAGE: value })?.language;
  expect(['DE', 'en-GB', 'pt_BR', 'yue', 'Auto'].map(languageOf)).toEqual(['de', 'en', 'pt', 'yue', 'auto']);
  expect(() => languageOf('English')).toThrow('must be a language code such as en, or auto');
});
