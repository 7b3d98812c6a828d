import { inflateRawSync } from 'node:zlib';
import { sql } from 'kysely';
import type { Transaction } from './statement.js';

// How calls were stored at schemas 8 and 9. This repeats src/db/calls/packed-json.ts: do not bring it up to date.

const PAGE = 500;

const dictionary = Buffer.from(
  '{"id":"20","direction":"inbound","outbound","state":"ended","tags":[],"from":{"number":"+","name":""},"to":{"number":"+"},' +
    '"agents":[""],"queues":[],"pbx":{"name":"","linkedid":"1","uniqueids":["1"],"sipCallIds":[""]},"onHold":[],' +
    '"attempts":[{"endpoint":"","technology":"PJSIP","sipCode":200,"sipReason":"OK","q850":16,"pddMs":null,"outcome":"answered",' +
    '"cancelled","no-answer","startedAt":"20","answeredAt":null,"endedAt":"20Z","media":null},' +
    '"media":{"lossRatio":0,"jitterMs":0,"rttMs":0,"mosEstimate":4.}}],"recording":{"state":"merging","pauses":[],"interrupted":false}}' +
    '"offsetMs":null,"source":"dtmf","actor":"","agent":"","locked":false',
);

export async function* pagesOfCalls(tx: Transaction) {
  for (let after = ''; ;) {
    const { rows } = await sql<{ id: string; call_json: string }>`select id, call_json from calls
      where id > ${after} order by id limit ${PAGE}`.execute(tx);
    if (rows.length === 0) return;
    after = rows.at(-1)?.id ?? '';
    yield rows;
  }
}

/** It throws on a damaged row. */
export function unpack(text: string): unknown {
  const options = { dictionary, windowBits: 12, chunkSize: 2048 };
  return JSON.parse(
    text.startsWith('{') ? text : inflateRawSync(Buffer.from(text, 'base64'), options).toString(),
  );
}
