import { deflateRawSync, inflateRawSync } from 'node:zlib';

/**
 * What most calls' JSON has in it, which makes a row a third of the size. It is part of the stored format: a
 * change would make every stored call unreadable.
 */
const dictionary = Buffer.from(
  '{"id":"20","direction":"inbound","outbound","state":"ended","tags":[],"from":{"number":"+","name":""},"to":{"number":"+"},' +
    '"agents":[""],"queues":[],"pbx":{"name":"","linkedid":"1","uniqueids":["1"],"sipCallIds":[""]},"onHold":[],' +
    '"attempts":[{"endpoint":"","technology":"PJSIP","sipCode":200,"sipReason":"OK","q850":16,"pddMs":null,"outcome":"answered",' +
    '"cancelled","no-answer","startedAt":"20","answeredAt":null,"endedAt":"20Z","media":null},' +
    '"media":{"lossRatio":0,"jitterMs":0,"rttMs":0,"mosEstimate":4.}}],"recording":{"state":"merging","pauses":[],"interrupted":false}}' +
    '"offsetMs":null,"source":"dtmf","actor":"","agent":"","locked":false',
);

const OPTIONS = { dictionary, windowBits: 12, memLevel: 4, chunkSize: 2048 };

export const packJson = (value: unknown) => deflateRawSync(JSON.stringify(value), OPTIONS).toString('base64');

/** Version 0.1.0 stored plain JSON. */
export const unpackJson = (text: string): unknown =>
  JSON.parse(text.startsWith('{') ? text : inflateRawSync(Buffer.from(text, 'base64'), OPTIONS).toString());
