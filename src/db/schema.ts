import type { Generated, Kysely } from 'kysely';
import type { ScanState, TranscriptPolicy } from '../calls/model/scan.js';

/** A database, or a transaction on it. */
export type Db = Kysely<Tables>;

export type Engine = 'sqlite' | 'postgres';

/** Times are epoch milliseconds. A JSON column is the truth, and the columns beside it are for searching. */
export interface Tables {
  calls: {
    id: string;
    pbx: string;
    started_at: number;
    state: string;
    direction: string;
    from_number: string;
    to_number: string;
    /** 1 if any attempt was. */
    answered: number;
    /** The recording's state while the call is live. */
    capture_state: string;
    /** What the PBX knows, compressed by `packJson`. Only `serve` writes it. */
    call_json: string;
    /** What the merge found, kept apart so that neither writer undoes the other. */
    merge_json: string | null;
    merge_state: 'ready' | 'absent' | 'failed' | 'deleted' | null;
    /** 1 once the call is finalized: the spool has nothing more to say, and may be emptied. */
    sealed: Generated<0 | 1>;
    /** 1 once no segment is left anywhere, and the call has its manifest. */
    signed: Generated<0 | 1>;
    /** A list of its legal holds, or null if it has none. */
    hold_json: string | null;
    /** A short name for the call in the search indexes. */
    serial: Generated<number>;
    talk_ms: number | null;
    paused: number;
    /** One to a line. */
    agents: string;
    /** See `calls/search-text.ts`. */
    search_text: string;
    attributes_json: Generated<string>;
    /** The end of `search_text`, kept apart so that a write of the PBX's part can put it back. */
    attributes_text: Generated<string>;
    /** 1 if the merge found that audio may be missing. */
    suspect: Generated<number>;
    /** Both are null if the call was never given to the speech scan. */
    scan_state: ScanState | null;
    scan_json: string | null;
    /** Who was on the call at the findings that stand: lines in lower case, as `paused_by`. Null if none stands. */
    spoken_card_by: string | null;
    /** While it waits: 1 if `callreel scan` asked for it, when to try next, and its PBX's TRANSCRIPTS. */
    scan_backlog: Generated<number>;
    scan_due_at: Generated<number>;
    scan_failures: Generated<number>;
    scan_transcripts: TranscriptPolicy | null;
    /** JSON, until the result is in the audit log and the webhooks. */
    scan_unannounced: string | null;
  };
  attempts: {
    call_id: string;
    position: number;
    call_started_at: number;
    /** These repeat the call's, so that statistics need no join. */
    direction: string;
    from_number: string;
    to_number: string;
    /** One to a line. */
    agents: string;
    queues: string;
    destination: string;
    endpoint: string;
    technology: string;
    sip_code: number | null;
    outcome: string;
    cause: string | null;
    pdd_ms: number | null;
    talk_ms: number | null;
    loss_ratio: number | null;
    jitter_ms: number | null;
    rtt_ms: number | null;
    mos_estimate: number | null;
  };
  /** What is counted of a whole call. An imported call has no row. */
  call_figures: {
    call_id: string;
    call_started_at: number;
    direction: string;
    /** Empty if it has none. */
    trunk: string;
    /** Of the attempt on an outbound call's trunk, or -1. */
    trunk_position: number;
    /** One to a line. */
    queues: string;
    result: 'answered' | 'abandoned' | 'unanswered' | null;
    /** As the PBX knows it. A merge that finds no audio can turn `recorded` into missed, and does not write here. */
    coverage: 'recorded' | 'excluded' | 'missed' | null;
    is_excluded: number;
    wait_ms: number | null;
    /** These four are of the outside party's leg. */
    loss_ratio: number | null;
    jitter_ms: number | null;
    rtt_ms: number | null;
    mos_estimate: number | null;
  };
  /** When a PBX's trunks were checked for calls that nothing records. */
  watched: { pbx: string; since: number; until: number };
  /** What a call can be looked up by. See `calls/lookups.ts`. */
  call_keys: { key: number; started_at: number; serial: number };
  /** The attempts and calls of an hour or a day, summed up for each value of a dimension. A period in `stale_rollups` is out of date. */
  rollups: {
    span: number;
    start: number;
    dimension: string;
    direction: string;
    key: string;
    aggregate: string;
  };
  stale_rollups: { span: number; start: number; version: number };
  /** The files that have been imported. A row outlives its call, so that an erased call does not come back. */
  imports: { digest: string };
  /** See src/import/same-recording.ts. `call_id` is null for a copy. */
  imported_files: {
    name: string;
    part: string;
    sha256: string;
    bytes: number;
    /** Hashes of the audio at the file's start, and of all of it. */
    head: string | null;
    body: string | null;
    call_id: string | null;
    call_ms: number;
  };
  /** Calls that are to be erased as soon as they can be. One may still be in a spool, and not in `calls`. */
  erasures: { call_id: string; actor: string; failures: number; due_at: number };
  scan_heartbeat: { beats: number };
  jobs: { id: string; queue: string; pbx: string; payload: string; failures: number; due_at: number };
  tags: { call_id: string; tag: string };
  notes: {
    call_id: string;
    id: string;
    text: string;
    at_ms: number | null;
    author: string;
    created_at: number;
  };
  /** `serial` and `started_at` repeat the call's. SQLite indexes `words` in `transcript_words`, and PostgreSQL in `lexemes`. */
  transcripts: {
    call_id: string;
    serial: number;
    started_at: number;
    encrypted: number;
    /** See `calls/spoken-words.ts`. Null if it is encrypted. */
    words: string | null;
    /** The segments as JSON, or an age file of that in base64. */
    body: string;
  };
  /** The matters in each call's `hold_json`, for searching. */
  holds: { call_id: string; matter: string };
  /** `entry` is the text that is hashed. The columns beside it are for searching. */
  audit: {
    seq: number;
    at: number;
    action: string;
    actor: string;
    call_id: string | null;
    entry: string;
    hash: string;
    /** Its hash in the log that `migrate` copied it from. */
    origin: string | null;
  };
  /** One row: the newest entry, signed. Writers take turns by it. */
  audit_head: { seq: number; hash: string; signer: string; signature: string };
  manifests: { call_id: string; body: string; signer: string; signature: string };
  /** Of the calls that have ended. `paused_by` is the agent in lower case. */
  pauses: {
    call_id: string;
    started_at: number;
    agent: string | null;
    duration_ms: number;
    paused_by: string;
  };
  tokens: {
    name: string;
    hash: string;
    scopes: string;
    created_at: number;
    revoked_at: number | null;
    limits: string | null;
    expires_at: number | null;
    used_at: number | null;
  };
  people: { issuer: string; subject: string; name: string; groups_json: string; signed_in_at: number };
  sessions: {
    id: string;
    hash: string;
    /** A person's or a token's. */
    name: string;
    /** A person's issuer, or a hash of the admin token: the session lasts only while that is the same. */
    authority: string;
    /** Null for a token's session. */
    groups_json: string | null;
    address: string;
    created_at: number;
    used_at: number;
    expires_at: number | null;
    ended_at: number | null;
  };
  /** One row, which changes whenever the sessions do. */
  sessions_version: { version: string };
  /** Pending deletes: audio that no call names, to be removed from the storage when it is due. */
  litter: {
    key: string;
    call_id: string;
    due_at: number;
    /** 1 once its removal has begun, so that no call may take it. */
    claimed: number;
    /** Null while it is being written. */
    dropped_at: number | null;
    failures: Generated<number>;
    last_error: string | null;
    /** A line for each storage that is known to be without it. */
    removed_from: Generated<string>;
  };
  /** Every place that may hold audio. `id` is that of the marker in it. */
  storages: { url: string; id: string };
  disabled_webhook_targets: { target: string };
  webhooks: {
    id: string;
    target: string;
    call_id: string;
    payload: string;
    created_at: number;
    failures: number;
    /** Null once it is delivered or given up. It equals `created_at` until the first attempt. */
    due_at: number | null;
    given_up_at: number | null;
    last_error: string | null;
  };
  /** Has a row from when `import` begins to list the MP3s of a lost database until it has listed them all. */
  rebuilds: { started_at: number };
  migrations: { version: number };
}
