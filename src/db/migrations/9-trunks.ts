import { fillCallFigures } from './9-trunks-backfill.js';
import type { Statement } from './statement.js';

export const TRUNKS: readonly Statement[] = [
  // A table of its own, so that no stored call is rewritten, and a count reads no JSON.
  `create table call_figures (
     call_id plain_text not null primary key references calls on delete cascade, call_started_at bigint not null,
     direction text not null, trunk plain_text not null, trunk_position integer not null, queues text not null,
     result text, coverage text, is_excluded smallint not null, wait_ms bigint, loss_ratio double precision,
     jitter_ms double precision, rtt_ms double precision, mos_estimate double precision)`,
  fillCallFigures,
  'create index call_figures_by_time on call_figures (call_started_at, coverage)',
  `create index calls_without_audio on calls (started_at) where merge_state = 'absent' and suspect = 1`,
  `update calls set talk_ms = 0 where id in (select call_id from call_figures where result = 'abandoned') and talk_ms > 0`,

  'alter table attempts add column cause text',
  `update attempts set cause = 'no-response'
     where outcome = 'failed' and sip_code is null and pdd_ms is null and technology in ('PJSIP', 'SIP')`,
  { postgres: 'analyze call_figures' },

  // They lack the trunks, the calls and the causes.
  'delete from rollups',
  ...[3_600_000, 86_400_000].map(
    (span) =>
      `insert into stale_rollups select distinct ${span}, call_started_at - call_started_at % ${span}, 0
       from call_figures where true on conflict do nothing`,
  ),

  'create table watched (pbx text not null, since bigint not null, until bigint not null, primary key (pbx, since))',
];
