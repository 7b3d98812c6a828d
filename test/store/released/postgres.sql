
CREATE DOMAIN public.plain_text AS text COLLATE pg_catalog."C";
CREATE FUNCTION public.broaden_kind() RETURNS trigger
    LANGUAGE plpgsql
    AS $$ begin insert into broad_kinds (direction, merge_state, sip_code, outcome) select direction, merge_state, sip_code, outcome from kinds where id = new.id on conflict do nothing; return old; end $$;
CREATE FUNCTION public.list_broadly() RETURNS trigger
    LANGUAGE plpgsql
    AS $$ begin insert into listings select new.tag, new.started_at, new.call_id, -broad_kinds.id, new.from_number, new.to_number
     from kinds join broad_kinds using (direction, merge_state, sip_code, outcome) where kinds.id = new.kind on conflict do nothing; return old; end $$;
CREATE FUNCTION public.list_tag() RETURNS trigger
    LANGUAGE plpgsql
    AS $$ begin insert into listings select distinct tags.tag, calls.started_at, calls.id, kinds.id, calls.from_number, calls.to_number from calls left join attempts on attempts.call_id = calls.id cross join tags cross join kinds
   where calls.id = new.call_id and sealed = 1 and tags.tag = new.tag and tags.call_id = calls.id and (kinds.direction, kinds.merge_state, kinds.endpoint, kinds.sip_code, kinds.outcome) = (calls.direction, calls.merge_state, coalesce(attempts.endpoint, ''),
  coalesce(attempts.sip_code, 0), coalesce(attempts.outcome, '')); return old; end $$;
CREATE FUNCTION public.relist() RETURNS trigger
    LANGUAGE plpgsql
    AS $$ begin delete from listings where started_at = old.started_at and call_id = old.id
  and tag in (select '' union all select tag from tags where call_id = old.id);insert into kinds (direction, merge_state, endpoint, sip_code, outcome) select distinct calls.direction, calls.merge_state, coalesce(attempts.endpoint, ''),
  coalesce(attempts.sip_code, 0), coalesce(attempts.outcome, '') from calls left join attempts on attempts.call_id = calls.id
   where calls.id = new.id and not exists (select 1 from kinds where (kinds.direction, kinds.merge_state, kinds.endpoint, kinds.sip_code, kinds.outcome) = (calls.direction, calls.merge_state, coalesce(attempts.endpoint, ''),
  coalesce(attempts.sip_code, 0), coalesce(attempts.outcome, ''))) on conflict do nothing;insert into listings select distinct '', calls.started_at, calls.id, kinds.id, calls.from_number, calls.to_number from calls left join attempts on attempts.call_id = calls.id cross join kinds
   where calls.id = new.id and (kinds.direction, kinds.merge_state, kinds.endpoint, kinds.sip_code, kinds.outcome) = (calls.direction, calls.merge_state, coalesce(attempts.endpoint, ''),
  coalesce(attempts.sip_code, 0), coalesce(attempts.outcome, ''));insert into listings select distinct tags.tag, calls.started_at, calls.id, kinds.id, calls.from_number, calls.to_number from calls left join attempts on attempts.call_id = calls.id cross join tags cross join kinds
   where calls.id = new.id and tags.call_id = calls.id and (kinds.direction, kinds.merge_state, kinds.endpoint, kinds.sip_code, kinds.outcome) = (calls.direction, calls.merge_state, coalesce(attempts.endpoint, ''),
  coalesce(attempts.sip_code, 0), coalesce(attempts.outcome, '')); return old; end $$;
CREATE FUNCTION public.unlist() RETURNS trigger
    LANGUAGE plpgsql
    AS $$ begin delete from listings where started_at = old.started_at and call_id = old.id
  and tag in (select '' union all select tag from tags where call_id = old.id); return old; end $$;
CREATE FUNCTION public.unlist_tag() RETURNS trigger
    LANGUAGE plpgsql
    AS $$ begin delete from listings where tag = old.tag and call_id = old.call_id
     and started_at = (select started_at from calls where id = old.call_id); return old; end $$;
CREATE TABLE public.attempts (
    call_id public.plain_text NOT NULL,
    "position" integer NOT NULL,
    call_started_at bigint NOT NULL,
    direction text NOT NULL,
    from_number public.plain_text NOT NULL,
    to_number public.plain_text NOT NULL,
    endpoint public.plain_text NOT NULL,
    technology text NOT NULL,
    sip_code integer,
    outcome text NOT NULL,
    pdd_ms bigint,
    talk_ms double precision,
    loss_ratio double precision,
    jitter_ms double precision,
    rtt_ms double precision,
    mos_estimate double precision
);
ALTER TABLE ONLY public.attempts ALTER COLUMN call_id SET (pg_attver=26533360);
ALTER TABLE ONLY public.attempts ALTER COLUMN "position" SET (pg_attver=26533360);
ALTER TABLE ONLY public.attempts ALTER COLUMN call_started_at SET (pg_attver=26533360);
ALTER TABLE ONLY public.attempts ALTER COLUMN direction SET (pg_attver=26533360);
ALTER TABLE ONLY public.attempts ALTER COLUMN from_number SET (pg_attver=26533360);
ALTER TABLE ONLY public.attempts ALTER COLUMN to_number SET (pg_attver=26533360);
ALTER TABLE ONLY public.attempts ALTER COLUMN endpoint SET (pg_attver=26533360);
ALTER TABLE ONLY public.attempts ALTER COLUMN technology SET (pg_attver=26533360);
ALTER TABLE ONLY public.attempts ALTER COLUMN sip_code SET (pg_attver=26533360);
ALTER TABLE ONLY public.attempts ALTER COLUMN outcome SET (pg_attver=26533360);
ALTER TABLE ONLY public.attempts ALTER COLUMN pdd_ms SET (pg_attver=26533360);
ALTER TABLE ONLY public.attempts ALTER COLUMN talk_ms SET (pg_attver=26533360);
ALTER TABLE ONLY public.attempts ALTER COLUMN loss_ratio SET (pg_attver=26533360);
ALTER TABLE ONLY public.attempts ALTER COLUMN jitter_ms SET (pg_attver=26533360);
ALTER TABLE ONLY public.attempts ALTER COLUMN rtt_ms SET (pg_attver=26533360);
ALTER TABLE ONLY public.attempts ALTER COLUMN mos_estimate SET (pg_attver=26533360);
CREATE TABLE public.audit (
    seq bigint NOT NULL,
    at bigint NOT NULL,
    action text NOT NULL,
    actor text NOT NULL,
    call_id public.plain_text,
    entry text NOT NULL,
    hash text NOT NULL,
    origin text
);
ALTER TABLE ONLY public.audit ALTER COLUMN seq SET (pg_attver=26621640);
ALTER TABLE ONLY public.audit ALTER COLUMN at SET (pg_attver=26621640);
ALTER TABLE ONLY public.audit ALTER COLUMN action SET (pg_attver=26621640);
ALTER TABLE ONLY public.audit ALTER COLUMN actor SET (pg_attver=26621640);
ALTER TABLE ONLY public.audit ALTER COLUMN call_id SET (pg_attver=26621640);
ALTER TABLE ONLY public.audit ALTER COLUMN entry SET (pg_attver=26621640);
ALTER TABLE ONLY public.audit ALTER COLUMN hash SET (pg_attver=26621640);
ALTER TABLE ONLY public.audit ALTER COLUMN origin SET (pg_attver=26621640);
CREATE TABLE public.audit_head (
    seq bigint NOT NULL,
    hash text NOT NULL,
    signer text NOT NULL,
    signature text NOT NULL
);
ALTER TABLE ONLY public.audit_head ALTER COLUMN seq SET (pg_attver=26647256);
ALTER TABLE ONLY public.audit_head ALTER COLUMN hash SET (pg_attver=26647256);
ALTER TABLE ONLY public.audit_head ALTER COLUMN signer SET (pg_attver=26647256);
ALTER TABLE ONLY public.audit_head ALTER COLUMN signature SET (pg_attver=26647256);
CREATE TABLE public.broad_kinds (
    id integer NOT NULL,
    direction text NOT NULL,
    merge_state text NOT NULL,
    sip_code integer NOT NULL,
    outcome text NOT NULL
);
ALTER TABLE ONLY public.broad_kinds ALTER COLUMN id SET (pg_attver=26833024);
ALTER TABLE ONLY public.broad_kinds ALTER COLUMN direction SET (pg_attver=26833024);
ALTER TABLE ONLY public.broad_kinds ALTER COLUMN merge_state SET (pg_attver=26833024);
ALTER TABLE ONLY public.broad_kinds ALTER COLUMN sip_code SET (pg_attver=26833024);
ALTER TABLE ONLY public.broad_kinds ALTER COLUMN outcome SET (pg_attver=26833024);
ALTER TABLE public.broad_kinds ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME public.broad_kinds_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE TABLE public.calls (
    id public.plain_text NOT NULL,
    pbx text NOT NULL,
    started_at bigint NOT NULL,
    state text NOT NULL,
    direction text NOT NULL,
    from_number public.plain_text NOT NULL,
    to_number public.plain_text NOT NULL,
    answered smallint NOT NULL,
    capture_state text NOT NULL,
    merge_state text,
    sealed smallint DEFAULT 0 NOT NULL,
    call_json text NOT NULL,
    merge_json text,
    signed smallint DEFAULT 0 NOT NULL,
    hold_json text
);
ALTER TABLE ONLY public.calls ALTER COLUMN id SET (pg_attver=26496984);
ALTER TABLE ONLY public.calls ALTER COLUMN pbx SET (pg_attver=26496984);
ALTER TABLE ONLY public.calls ALTER COLUMN started_at SET (pg_attver=26496984);
ALTER TABLE ONLY public.calls ALTER COLUMN state SET (pg_attver=26496984);
ALTER TABLE ONLY public.calls ALTER COLUMN direction SET (pg_attver=26496984);
ALTER TABLE ONLY public.calls ALTER COLUMN from_number SET (pg_attver=26496984);
ALTER TABLE ONLY public.calls ALTER COLUMN to_number SET (pg_attver=26496984);
ALTER TABLE ONLY public.calls ALTER COLUMN answered SET (pg_attver=26496984);
ALTER TABLE ONLY public.calls ALTER COLUMN capture_state SET (pg_attver=26496984);
ALTER TABLE ONLY public.calls ALTER COLUMN merge_state SET (pg_attver=26496984);
ALTER TABLE ONLY public.calls ALTER COLUMN sealed SET (pg_attver=26496984);
ALTER TABLE ONLY public.calls ALTER COLUMN call_json SET (pg_attver=26496984);
ALTER TABLE ONLY public.calls ALTER COLUMN merge_json SET (pg_attver=26496984);
ALTER TABLE ONLY public.calls ALTER COLUMN signed SET (pg_attver=26593336);
ALTER TABLE ONLY public.calls ALTER COLUMN hold_json SET (pg_attver=26594752);
CREATE TABLE public.jobs (
    id text NOT NULL,
    pbx text NOT NULL,
    payload text NOT NULL,
    failures integer NOT NULL,
    due_at bigint NOT NULL
);
ALTER TABLE ONLY public.jobs ALTER COLUMN id SET (pg_attver=26578984);
ALTER TABLE ONLY public.jobs ALTER COLUMN pbx SET (pg_attver=26578984);
ALTER TABLE ONLY public.jobs ALTER COLUMN payload SET (pg_attver=26578984);
ALTER TABLE ONLY public.jobs ALTER COLUMN failures SET (pg_attver=26578984);
ALTER TABLE ONLY public.jobs ALTER COLUMN due_at SET (pg_attver=26578984);
CREATE TABLE public.kinds (
    id integer NOT NULL,
    direction text NOT NULL,
    merge_state text NOT NULL,
    endpoint public.plain_text NOT NULL,
    sip_code integer NOT NULL,
    outcome text NOT NULL
);
ALTER TABLE ONLY public.kinds ALTER COLUMN id SET (pg_attver=26751888);
ALTER TABLE ONLY public.kinds ALTER COLUMN direction SET (pg_attver=26751888);
ALTER TABLE ONLY public.kinds ALTER COLUMN merge_state SET (pg_attver=26751888);
ALTER TABLE ONLY public.kinds ALTER COLUMN endpoint SET (pg_attver=26751888);
ALTER TABLE ONLY public.kinds ALTER COLUMN sip_code SET (pg_attver=26751888);
ALTER TABLE ONLY public.kinds ALTER COLUMN outcome SET (pg_attver=26751888);
ALTER TABLE public.kinds ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME public.kinds_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE TABLE public.listings (
    tag public.plain_text NOT NULL,
    started_at bigint NOT NULL,
    call_id public.plain_text NOT NULL,
    kind integer NOT NULL,
    from_number public.plain_text NOT NULL,
    to_number public.plain_text NOT NULL
);
ALTER TABLE ONLY public.listings ALTER COLUMN tag SET (pg_attver=26770792);
ALTER TABLE ONLY public.listings ALTER COLUMN started_at SET (pg_attver=26770792);
ALTER TABLE ONLY public.listings ALTER COLUMN call_id SET (pg_attver=26770792);
ALTER TABLE ONLY public.listings ALTER COLUMN kind SET (pg_attver=26770792);
ALTER TABLE ONLY public.listings ALTER COLUMN from_number SET (pg_attver=26770792);
ALTER TABLE ONLY public.listings ALTER COLUMN to_number SET (pg_attver=26770792);
CREATE TABLE public.litter (
    key text NOT NULL,
    call_id text NOT NULL,
    due_at bigint NOT NULL,
    claimed smallint NOT NULL
);
ALTER TABLE ONLY public.litter ALTER COLUMN key SET (pg_attver=26708192);
ALTER TABLE ONLY public.litter ALTER COLUMN call_id SET (pg_attver=26708192);
ALTER TABLE ONLY public.litter ALTER COLUMN due_at SET (pg_attver=26708192);
ALTER TABLE ONLY public.litter ALTER COLUMN claimed SET (pg_attver=26708192);
CREATE TABLE public.manifests (
    call_id public.plain_text NOT NULL,
    body text NOT NULL,
    signer text NOT NULL,
    signature text NOT NULL
);
ALTER TABLE ONLY public.manifests ALTER COLUMN call_id SET (pg_attver=26657928);
ALTER TABLE ONLY public.manifests ALTER COLUMN body SET (pg_attver=26657928);
ALTER TABLE ONLY public.manifests ALTER COLUMN signer SET (pg_attver=26657928);
ALTER TABLE ONLY public.manifests ALTER COLUMN signature SET (pg_attver=26657928);
CREATE TABLE public.migrations (
    version integer NOT NULL
);
ALTER TABLE ONLY public.migrations ALTER COLUMN version SET (pg_attver=26489176);
CREATE TABLE public.pauses (
    call_id public.plain_text NOT NULL,
    started_at bigint NOT NULL,
    agent text,
    duration_ms bigint NOT NULL
);
ALTER TABLE ONLY public.pauses ALTER COLUMN call_id SET (pg_attver=26675904);
ALTER TABLE ONLY public.pauses ALTER COLUMN started_at SET (pg_attver=26675904);
ALTER TABLE ONLY public.pauses ALTER COLUMN agent SET (pg_attver=26675904);
ALTER TABLE ONLY public.pauses ALTER COLUMN duration_ms SET (pg_attver=26675904);
CREATE TABLE public.tags (
    call_id public.plain_text NOT NULL,
    tag public.plain_text NOT NULL
);
ALTER TABLE ONLY public.tags ALTER COLUMN call_id SET (pg_attver=26599928);
ALTER TABLE ONLY public.tags ALTER COLUMN tag SET (pg_attver=26599928);
CREATE TABLE public.tokens (
    name text NOT NULL,
    hash text NOT NULL,
    scopes text NOT NULL,
    created_at bigint NOT NULL,
    revoked_at bigint
);
ALTER TABLE ONLY public.tokens ALTER COLUMN name SET (pg_attver=26694472);
ALTER TABLE ONLY public.tokens ALTER COLUMN hash SET (pg_attver=26694472);
ALTER TABLE ONLY public.tokens ALTER COLUMN scopes SET (pg_attver=26694472);
ALTER TABLE ONLY public.tokens ALTER COLUMN created_at SET (pg_attver=26694472);
ALTER TABLE ONLY public.tokens ALTER COLUMN revoked_at SET (pg_attver=26694472);
CREATE TABLE public.webhooks (
    id text NOT NULL,
    target text NOT NULL,
    call_id public.plain_text NOT NULL,
    payload text NOT NULL,
    created_at bigint NOT NULL,
    failures integer NOT NULL,
    due_at bigint,
    last_error text
);
ALTER TABLE ONLY public.webhooks ALTER COLUMN id SET (pg_attver=26726088);
ALTER TABLE ONLY public.webhooks ALTER COLUMN target SET (pg_attver=26726088);
ALTER TABLE ONLY public.webhooks ALTER COLUMN call_id SET (pg_attver=26726088);
ALTER TABLE ONLY public.webhooks ALTER COLUMN payload SET (pg_attver=26726088);
ALTER TABLE ONLY public.webhooks ALTER COLUMN created_at SET (pg_attver=26726088);
ALTER TABLE ONLY public.webhooks ALTER COLUMN failures SET (pg_attver=26726088);
ALTER TABLE ONLY public.webhooks ALTER COLUMN due_at SET (pg_attver=26726088);
ALTER TABLE ONLY public.webhooks ALTER COLUMN last_error SET (pg_attver=26726088);
INSERT INTO public.attempts VALUES ('20260131T090000Z-bdce04024198b64b', 0, 1769850000000, 'inbound', '+14155550100', '100', '+14155550100@out', 'Local', NULL, 'busy', NULL, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.attempts VALUES ('20260131T090000Z-e491adc26084ad3b', 0, 1769850000000, 'inbound', '+442079460000', '100', '101', 'PJSIP', 200, 'answered', 0, 700, NULL, NULL, NULL, NULL);
INSERT INTO public.attempts VALUES ('20260131T090000Z-027c41899ad5ee40', 0, 1769850000000, 'inbound', '02079460000', '100', '102', 'PJSIP', 486, 'busy', 0, NULL, NULL, NULL, NULL, NULL);
INSERT INTO public.audit VALUES (1, 1769850000200, 'pause', 'ivr', '20260131T090000Z-e491adc26084ad3b', '{"seq":1,"at":"2026-01-31T09:00:00.200Z","action":"pause","actor":"ivr","callId":"20260131T090000Z-e491adc26084ad3b","detail":{"source":"dialplan","locked":false}}', '34582220554c179724c5a27682607092dc9d237d51e255142cd1a7690a1f68ca', '34582220554c179724c5a27682607092dc9d237d51e255142cd1a7690a1f68ca');
INSERT INTO public.audit VALUES (2, 1769850000500, 'resume', 'ivr', '20260131T090000Z-e491adc26084ad3b', '{"seq":2,"at":"2026-01-31T09:00:00.500Z","action":"resume","actor":"ivr","callId":"20260131T090000Z-e491adc26084ad3b","detail":{"source":"dialplan"}}', 'e02aa2eeca5d21656c404335f95c3e04e36f7b1ab5dfe02cf400c77fc8d7786a', 'e02aa2eeca5d21656c404335f95c3e04e36f7b1ab5dfe02cf400c77fc8d7786a');
INSERT INTO public.audit VALUES (3, 1797822431894, 'sign', 'callreel', '20260131T090000Z-e491adc26084ad3b', '{"seq":3,"at":"2026-12-21T03:07:11.894Z","action":"sign","actor":"callreel","callId":"20260131T090000Z-e491adc26084ad3b","detail":{"manifest":"880bd93dbd25f5c85ccfc9fd1e255ecf3a928c26c8685c3387a28c6d85b778ce","previous":null}}', '3da5285583babbd4b80b471ef75d92b1f91f0b95713209560451cf8320de9dc8', '3da5285583babbd4b80b471ef75d92b1f91f0b95713209560451cf8320de9dc8');
INSERT INTO public.audit VALUES (4, 1797822431894, 'sign', 'callreel', '20260131T090000Z-bdce04024198b64b', '{"seq":4,"at":"2026-12-21T03:07:11.894Z","action":"sign","actor":"callreel","callId":"20260131T090000Z-bdce04024198b64b","detail":{"manifest":"d5536075f49eca9c3dc819cbe105f98e134a3a0218a11921bf5c48d9d6113b53","previous":null}}', '4cce09972bc51375b104d91064363fb1519e9d5c8d27651fa8f94535ea7b7ee8', '4cce09972bc51375b104d91064363fb1519e9d5c8d27651fa8f94535ea7b7ee8');
INSERT INTO public.audit VALUES (5, 1797822432150, 'sign', 'callreel', '20260131T090000Z-97fe2778d42bbaf4', '{"seq":5,"at":"2026-12-21T03:07:12.150Z","action":"sign","actor":"callreel","callId":"20260131T090000Z-97fe2778d42bbaf4","detail":{"manifest":"eb820332d0ccb462d655f9a83060446c178bbfdddf0f937bcb478dd39a9abe24","previous":null}}', 'a33eb503072b70e8b387302ba851ad249b53774b446834714ec848314ed39fc2', 'a33eb503072b70e8b387302ba851ad249b53774b446834714ec848314ed39fc2');
INSERT INTO public.audit VALUES (6, 1797822432150, 'sign', 'callreel', '20260131T090000Z-027c41899ad5ee40', '{"seq":6,"at":"2026-12-21T03:07:12.150Z","action":"sign","actor":"callreel","callId":"20260131T090000Z-027c41899ad5ee40","detail":{"manifest":"d1324599c660d3c49076da24b2cc2ad478098e800b7fcffa9fefeccc2549f36e","previous":null}}', 'd0efa6045a08ddddf155c30bfd0cb10039fd2bbf3ea9bb9198a6c2caed5bec31', 'd0efa6045a08ddddf155c30bfd0cb10039fd2bbf3ea9bb9198a6c2caed5bec31');
INSERT INTO public.audit VALUES (7, 1797822434985, 'hold', 'admin', '20260131T090000Z-e491adc26084ad3b', '{"seq":7,"at":"2026-12-21T03:07:14.985Z","action":"hold","actor":"admin","callId":"20260131T090000Z-e491adc26084ad3b","detail":{"reason":"dispute"}}', 'a792766408ae8bba91f10a4f8568c6e173369b446dcf709f57cbb973b58d4950', 'a792766408ae8bba91f10a4f8568c6e173369b446dcf709f57cbb973b58d4950');
INSERT INTO public.audit VALUES (8, 1797822435010, 'tag', 'admin', '20260131T090000Z-e491adc26084ad3b', '{"seq":8,"at":"2026-12-21T03:07:15.010Z","action":"tag","actor":"admin","callId":"20260131T090000Z-e491adc26084ad3b","detail":{"tag":"vip"}}', 'e06c8a3d312472ef04bd1a1e441137ad2842dc211bb2b89fb03c6c7ca0cac5e1', 'e06c8a3d312472ef04bd1a1e441137ad2842dc211bb2b89fb03c6c7ca0cac5e1');
INSERT INTO public.audit VALUES (9, 1797822435053, 'redact', 'admin', '20260131T090000Z-027c41899ad5ee40', '{"seq":9,"at":"2026-12-21T03:07:15.053Z","action":"redact","actor":"admin","callId":"20260131T090000Z-027c41899ad5ee40","detail":{"fromMs":0,"toMs":100,"reason":"CVV","manifest":"acb49d45cc3b0b19e2ba332118e4da4cd1789559b6f30929a901763078b95fcd","previous":"d1324599c660d3c49076da24b2cc2ad478098e800b7fcffa9fefeccc2549f36e"}}', 'c1c470662f1cea9d9be333dab7e0e2d63d318de5aafb309b65f44b24b22eed69', 'c1c470662f1cea9d9be333dab7e0e2d63d318de5aafb309b65f44b24b22eed69');
INSERT INTO public.audit VALUES (10, 1797822435076, 'delete', 'admin', '20260131T090000Z-97fe2778d42bbaf4', '{"seq":10,"at":"2026-12-21T03:07:15.076Z","action":"delete","actor":"admin","callId":"20260131T090000Z-97fe2778d42bbaf4","detail":{"reason":"","manifest":"24e3ebf8de5505f126e1a30520750800a13ddd597f326efd9dd9236fa1bcd733","previous":"eb820332d0ccb462d655f9a83060446c178bbfdddf0f937bcb478dd39a9abe24"}}', 'cfd3e14a535aad5a8108ea8c4b756cbe7ed12ebe990bed85076041af3a4e7d08', 'cfd3e14a535aad5a8108ea8c4b756cbe7ed12ebe990bed85076041af3a4e7d08');
INSERT INTO public.audit VALUES (11, 1797822435660, 'token-create', 'cli:root', NULL, '{"seq":11,"at":"2026-12-21T03:07:15.660Z","action":"token-create","actor":"cli:root","callId":null,"detail":{"name":"crm","scopes":["read","listen"]}}', '30428ac40c905b56356aab461857f107ffa49f1b809a19e44c34350c61b7b25a', '30428ac40c905b56356aab461857f107ffa49f1b809a19e44c34350c61b7b25a');
INSERT INTO public.audit_head VALUES (11, '30428ac40c905b56356aab461857f107ffa49f1b809a19e44c34350c61b7b25a', 'MCowBQYDK2VwAyEA6fco9YLerWiHKagOLkRmuVyoe3KNXRKRFpCHcVbLRSE=', 'BbXeuS28djGDPxVasotHi3TuysgxjQpnwCfI/8HDEETYiTB+0f9DLnywchJF/yp5/bs25QPHCbyYgmHHfK70BQ==');
INSERT INTO public.broad_kinds OVERRIDING SYSTEM VALUE VALUES (1, 'inbound', 'deleted', 0, '');
INSERT INTO public.broad_kinds OVERRIDING SYSTEM VALUE VALUES (2, 'inbound', 'absent', 0, 'busy');
INSERT INTO public.broad_kinds OVERRIDING SYSTEM VALUE VALUES (3, 'inbound', 'ready', 200, 'answered');
INSERT INTO public.broad_kinds OVERRIDING SYSTEM VALUE VALUES (4, 'inbound', 'ready', 486, 'busy');
INSERT INTO public.calls VALUES ('20260131T090000Z-97fe2778d42bbaf4', 'local', 1769850000000, 'ended', 'inbound', '+13125550112', '100', 0, 'merging', 'deleted', 1, '{"id":"20260131T090000Z-97fe2778d42bbaf4","direction":"inbound","state":"ended","from":{"number":"+13125550112","name":"Grace"},"to":{"number":"100"},"startedAt":"2026-01-31T09:00:00.000Z","answeredAt":"2026-01-31T09:00:00.000Z","endedAt":"2026-01-31T09:00:00.200Z","media":null,"attempts":[],"recording":{"state":"merging","durationMs":null,"sha256":null,"pauses":[],"interrupted":false,"suspect":null,"failure":null,"stop":null,"encrypted":false,"redactions":[],"deletion":null}}', '{"state":"deleted","deletion":{"at":"2026-12-21T03:07:15.073Z","actor":"admin","reason":""},"redactions":[]}', 1, NULL);
INSERT INTO public.calls VALUES ('20260131T090000Z-bdce04024198b64b', 'local', 1769850000000, 'ended', 'inbound', '+14155550100', '100', 0, 'merging', 'absent', 1, '{"id":"20260131T090000Z-bdce04024198b64b","direction":"inbound","state":"ended","from":{"number":"+14155550100","name":"Alan"},"to":{"number":"100"},"startedAt":"2026-01-31T09:00:00.000Z","answeredAt":"2026-01-31T09:00:00.000Z","endedAt":"2026-01-31T09:00:00.000Z","media":null,"attempts":[{"endpoint":"+14155550100@out","technology":"Local","sipCode":null,"sipReason":null,"q850":17,"pddMs":null,"outcome":"busy","startedAt":"2026-01-31T09:00:00.000Z","answeredAt":null,"endedAt":"2026-01-31T09:00:00.000Z","media":null}],"recording":{"state":"merging","durationMs":null,"sha256":null,"pauses":[],"interrupted":false,"suspect":null,"failure":null,"stop":null,"encrypted":false,"redactions":[],"deletion":null}}', '{"state":"absent","fingerprint":"","suspect":null}', 1, NULL);
INSERT INTO public.calls VALUES ('20260131T090000Z-e491adc26084ad3b', 'local', 1769850000000, 'ended', 'inbound', '+442079460000', '100', 1, 'merging', 'ready', 1, '{"id":"20260131T090000Z-e491adc26084ad3b","direction":"inbound","state":"ended","from":{"number":"+442079460000","name":"Zoë Müller"},"to":{"number":"100"},"startedAt":"2026-01-31T09:00:00.000Z","answeredAt":"2026-01-31T09:00:00.000Z","endedAt":"2026-01-31T09:00:00.700Z","media":null,"attempts":[{"endpoint":"101","technology":"PJSIP","sipCode":200,"sipReason":"OK","q850":16,"pddMs":0,"outcome":"answered","startedAt":"2026-01-31T09:00:00.000Z","answeredAt":"2026-01-31T09:00:00.000Z","endedAt":"2026-01-31T09:00:00.700Z","media":null}],"recording":{"state":"merging","durationMs":null,"sha256":null,"pauses":[{"startedAt":"2026-01-31T09:00:00.200Z","endedAt":"2026-01-31T09:00:00.500Z","offsetMs":null,"source":"dialplan","actor":"ivr","agent":"101","locked":false,"lockedBy":null,"long":false,"resumedBy":{"source":"dialplan","actor":"ivr"}}],"interrupted":false,"suspect":null,"failure":null,"stop":null,"encrypted":false,"redactions":[],"deletion":null}}', '{"state":"ready","fingerprint":"3200+3200,pause,3200+3200","suspect":null,"durationMs":400,"sha256":"db8dd80bd93189e7a4b4b2c0f88f348972ec5844f7e1e86ed5c45ace81e4519c","bytes":4754,"dtmfSilencedMs":0,"segments":[{"name":"1/outside.sln","bytes":3200,"sha256":"d5f700462835b75bcb11e873a4e94542d2e39f2bff858758c29a70107aa28c4f"},{"name":"1/inside.sln","bytes":3200,"sha256":"afa7d35d570a72d34e9fa01ffa913935a7e912d1d0a24e228e25f0c085d1c197"},{"name":"3/outside.sln","bytes":3200,"sha256":"d5f700462835b75bcb11e873a4e94542d2e39f2bff858758c29a70107aa28c4f"},{"name":"3/inside.sln","bytes":3200,"sha256":"afa7d35d570a72d34e9fa01ffa913935a7e912d1d0a24e228e25f0c085d1c197"}],"key":"recordings/2026/01/31/20260131T090000Z-e491adc26084ad3b.mp3","recipients":[],"pauseOffsetsMs":[200]}', 1, '{"at":"2026-12-21T03:07:14.985Z","actor":"admin","reason":"dispute"}');
INSERT INTO public.calls VALUES ('20260131T090000Z-027c41899ad5ee40', 'local', 1769850000000, 'ended', 'inbound', '02079460000', '100', 0, 'merging', 'ready', 1, '{"id":"20260131T090000Z-027c41899ad5ee40","direction":"inbound","state":"ended","from":{"number":"02079460000","name":"Ada"},"to":{"number":"100"},"startedAt":"2026-01-31T09:00:00.000Z","answeredAt":"2026-01-31T09:00:00.000Z","endedAt":"2026-01-31T09:00:00.400Z","media":null,"attempts":[{"endpoint":"102","technology":"PJSIP","sipCode":486,"sipReason":"Busy Here","q850":17,"pddMs":0,"outcome":"busy","startedAt":"2026-01-31T09:00:00.000Z","answeredAt":null,"endedAt":"2026-01-31T09:00:00.000Z","media":null}],"recording":{"state":"merging","durationMs":null,"sha256":null,"pauses":[],"interrupted":false,"suspect":null,"failure":null,"stop":null,"encrypted":false,"redactions":[],"deletion":null}}', '{"state":"ready","fingerprint":"6400+6400","suspect":null,"durationMs":400,"sha256":"42126e61d4098b333e09683367b9300c7006af4d11a7ec716c3e86f859c0cedf","bytes":4754,"dtmfSilencedMs":0,"segments":[{"name":"1/outside.sln","bytes":6400,"sha256":"478f8e156d1aa7e51c4b3eb12c95df30bdf177cbfd5c578bbec8a4279f4af397"},{"name":"1/inside.sln","bytes":6400,"sha256":"590dda75221400e21eb2ad3461420d6ce4b979e07a21551acd85d3aa6f77abae"}],"key":"recordings/2026/01/31/20260131T090000Z-027c41899ad5ee40.58e0f34b.mp3","recipients":[],"pauseOffsetsMs":[],"redactions":[{"fromMs":0,"toMs":100,"at":"2026-12-21T03:07:15.030Z","actor":"admin","reason":"CVV"}]}', 1, NULL);
INSERT INTO public.kinds OVERRIDING SYSTEM VALUE VALUES (1, 'inbound', 'deleted', '', 0, '');
INSERT INTO public.kinds OVERRIDING SYSTEM VALUE VALUES (2, 'inbound', 'absent', '+14155550100@out', 0, 'busy');
INSERT INTO public.kinds OVERRIDING SYSTEM VALUE VALUES (3, 'inbound', 'ready', '101', 200, 'answered');
INSERT INTO public.kinds OVERRIDING SYSTEM VALUE VALUES (4, 'inbound', 'ready', '102', 486, 'busy');
INSERT INTO public.listings VALUES ('', 1769850000000, '20260131T090000Z-97fe2778d42bbaf4', 1, '+13125550112', '100');
INSERT INTO public.listings VALUES ('', 1769850000000, '20260131T090000Z-97fe2778d42bbaf4', -1, '+13125550112', '100');
INSERT INTO public.listings VALUES ('', 1769850000000, '20260131T090000Z-bdce04024198b64b', 2, '+14155550100', '100');
INSERT INTO public.listings VALUES ('', 1769850000000, '20260131T090000Z-bdce04024198b64b', -2, '+14155550100', '100');
INSERT INTO public.listings VALUES ('', 1769850000000, '20260131T090000Z-e491adc26084ad3b', 3, '+442079460000', '100');
INSERT INTO public.listings VALUES ('', 1769850000000, '20260131T090000Z-e491adc26084ad3b', -3, '+442079460000', '100');
INSERT INTO public.listings VALUES ('vip', 1769850000000, '20260131T090000Z-e491adc26084ad3b', 3, '+442079460000', '100');
INSERT INTO public.listings VALUES ('vip', 1769850000000, '20260131T090000Z-e491adc26084ad3b', -3, '+442079460000', '100');
INSERT INTO public.listings VALUES ('', 1769850000000, '20260131T090000Z-027c41899ad5ee40', 4, '02079460000', '100');
INSERT INTO public.listings VALUES ('', 1769850000000, '20260131T090000Z-027c41899ad5ee40', -4, '02079460000', '100');
INSERT INTO public.manifests VALUES ('20260131T090000Z-97fe2778d42bbaf4', '{
  "format": 1,
  "revision": 2,
  "previous": "eb820332d0ccb462d655f9a83060446c178bbfdddf0f937bcb478dd39a9abe24",
  "signedAt": "2026-12-21T03:07:15.074Z",
  "call": {
    "id": "20260131T090000Z-97fe2778d42bbaf4",
    "direction": "inbound",
    "from": {
      "number": "+13125550112",
      "name": "Grace"
    },
    "to": {
      "number": "100"
    },
    "startedAt": "2026-01-31T09:00:00.000Z",
    "answeredAt": "2026-01-31T09:00:00.000Z",
    "endedAt": "2026-01-31T09:00:00.200Z",
    "attempts": []
  },
  "recording": {
    "state": "deleted",
    "durationMs": 200,
    "bytes": 3890,
    "sha256": "c23a1fd658913005e0610245b52b60db58c88fb4ded0b68ee56c4b2d0f1e6874",
    "segments": [
      {
        "name": "1/outside.sln",
        "bytes": 3200,
        "sha256": "d5f700462835b75bcb11e873a4e94542d2e39f2bff858758c29a70107aa28c4f"
      },
      {
        "name": "1/inside.sln",
        "bytes": 3200,
        "sha256": "afa7d35d570a72d34e9fa01ffa913935a7e912d1d0a24e228e25f0c085d1c197"
      }
    ],
    "dtmfSilencedMs": 0,
    "pauses": [],
    "stop": null,
    "interrupted": false,
    "suspect": null,
    "redactions": [],
    "deletion": {
      "at": "2026-12-21T03:07:15.073Z",
      "actor": "admin",
      "reason": ""
    }
  }
}
', 'MCowBQYDK2VwAyEA6fco9YLerWiHKagOLkRmuVyoe3KNXRKRFpCHcVbLRSE=', 'HIM65W6eVkaIegw/VbYx30NO53JnygqYtn+Uu3wH9gR25s0CIoHlpO3Hr1DEAfohWUsBA57GNKyHyApH1WPPDQ==');
INSERT INTO public.manifests VALUES ('20260131T090000Z-bdce04024198b64b', '{
  "format": 1,
  "revision": 1,
  "previous": null,
  "signedAt": "2026-12-21T03:07:11.891Z",
  "call": {
    "id": "20260131T090000Z-bdce04024198b64b",
    "direction": "inbound",
    "from": {
      "number": "+14155550100",
      "name": "Alan"
    },
    "to": {
      "number": "100"
    },
    "startedAt": "2026-01-31T09:00:00.000Z",
    "answeredAt": "2026-01-31T09:00:00.000Z",
    "endedAt": "2026-01-31T09:00:00.000Z",
    "attempts": [
      {
        "endpoint": "+14155550100@out",
        "technology": "Local",
        "sipCode": null,
        "sipReason": null,
        "q850": 17,
        "pddMs": null,
        "outcome": "busy",
        "startedAt": "2026-01-31T09:00:00.000Z",
        "answeredAt": null,
        "endedAt": "2026-01-31T09:00:00.000Z",
        "media": null
      }
    ]
  },
  "recording": {
    "state": "absent",
    "durationMs": null,
    "bytes": null,
    "sha256": null,
    "segments": null,
    "dtmfSilencedMs": null,
    "pauses": [],
    "stop": null,
    "interrupted": false,
    "suspect": null,
    "redactions": [],
    "deletion": null
  }
}
', 'MCowBQYDK2VwAyEA6fco9YLerWiHKagOLkRmuVyoe3KNXRKRFpCHcVbLRSE=', 'WpAdbOg0/eThIDbuhlC87tQCxkbtK8x2gT8/WCjlfHVgY22iQpZC94gwN1s66F1JdreYR7/k/B5NveGNBkJkCg==');
INSERT INTO public.manifests VALUES ('20260131T090000Z-e491adc26084ad3b', '{
  "format": 1,
  "revision": 1,
  "previous": null,
  "signedAt": "2026-12-21T03:07:11.890Z",
  "call": {
    "id": "20260131T090000Z-e491adc26084ad3b",
    "direction": "inbound",
    "from": {
      "number": "+442079460000",
      "name": "Zoë Müller"
    },
    "to": {
      "number": "100"
    },
    "startedAt": "2026-01-31T09:00:00.000Z",
    "answeredAt": "2026-01-31T09:00:00.000Z",
    "endedAt": "2026-01-31T09:00:00.700Z",
    "attempts": [
      {
        "endpoint": "101",
        "technology": "PJSIP",
        "sipCode": 200,
        "sipReason": "OK",
        "q850": 16,
        "pddMs": 0,
        "outcome": "answered",
        "startedAt": "2026-01-31T09:00:00.000Z",
        "answeredAt": "2026-01-31T09:00:00.000Z",
        "endedAt": "2026-01-31T09:00:00.700Z",
        "media": null
      }
    ]
  },
  "recording": {
    "state": "ready",
    "durationMs": 400,
    "bytes": 4754,
    "sha256": "db8dd80bd93189e7a4b4b2c0f88f348972ec5844f7e1e86ed5c45ace81e4519c",
    "segments": [
      {
        "name": "1/outside.sln",
        "bytes": 3200,
        "sha256": "d5f700462835b75bcb11e873a4e94542d2e39f2bff858758c29a70107aa28c4f"
      },
      {
        "name": "1/inside.sln",
        "bytes": 3200,
        "sha256": "afa7d35d570a72d34e9fa01ffa913935a7e912d1d0a24e228e25f0c085d1c197"
      },
      {
        "name": "3/outside.sln",
        "bytes": 3200,
        "sha256": "d5f700462835b75bcb11e873a4e94542d2e39f2bff858758c29a70107aa28c4f"
      },
      {
        "name": "3/inside.sln",
        "bytes": 3200,
        "sha256": "afa7d35d570a72d34e9fa01ffa913935a7e912d1d0a24e228e25f0c085d1c197"
      }
    ],
    "dtmfSilencedMs": 0,
    "pauses": [
      {
        "startedAt": "2026-01-31T09:00:00.200Z",
        "endedAt": "2026-01-31T09:00:00.500Z",
        "offsetMs": 200,
        "source": "dialplan",
        "actor": "ivr",
        "agent": "101",
        "locked": false,
        "lockedBy": null,
        "long": false,
        "resumedBy": {
          "source": "dialplan",
          "actor": "ivr"
        }
      }
    ],
    "stop": null,
    "interrupted": false,
    "suspect": null,
    "redactions": [],
    "deletion": null
  }
}
', 'MCowBQYDK2VwAyEA6fco9YLerWiHKagOLkRmuVyoe3KNXRKRFpCHcVbLRSE=', 'csy97GeWMxTPbUMC17ZEvqlpa3qjoEP0zIwit0hv5nomY1hKPQpQm43vXefWRh/N+7TSTQPime/GApqBHplqAQ==');
INSERT INTO public.manifests VALUES ('20260131T090000Z-027c41899ad5ee40', '{
  "format": 1,
  "revision": 2,
  "previous": "d1324599c660d3c49076da24b2cc2ad478098e800b7fcffa9fefeccc2549f36e",
  "signedAt": "2026-12-21T03:07:15.052Z",
  "call": {
    "id": "20260131T090000Z-027c41899ad5ee40",
    "direction": "inbound",
    "from": {
      "number": "02079460000",
      "name": "Ada"
    },
    "to": {
      "number": "100"
    },
    "startedAt": "2026-01-31T09:00:00.000Z",
    "answeredAt": "2026-01-31T09:00:00.000Z",
    "endedAt": "2026-01-31T09:00:00.400Z",
    "attempts": [
      {
        "endpoint": "102",
        "technology": "PJSIP",
        "sipCode": 486,
        "sipReason": "Busy Here",
        "q850": 17,
        "pddMs": 0,
        "outcome": "busy",
        "startedAt": "2026-01-31T09:00:00.000Z",
        "answeredAt": null,
        "endedAt": "2026-01-31T09:00:00.000Z",
        "media": null
      }
    ]
  },
  "recording": {
    "state": "ready",
    "durationMs": 400,
    "bytes": 4754,
    "sha256": "42126e61d4098b333e09683367b9300c7006af4d11a7ec716c3e86f859c0cedf",
    "segments": [
      {
        "name": "1/outside.sln",
        "bytes": 6400,
        "sha256": "478f8e156d1aa7e51c4b3eb12c95df30bdf177cbfd5c578bbec8a4279f4af397"
      },
      {
        "name": "1/inside.sln",
        "bytes": 6400,
        "sha256": "590dda75221400e21eb2ad3461420d6ce4b979e07a21551acd85d3aa6f77abae"
      }
    ],
    "dtmfSilencedMs": 0,
    "pauses": [],
    "stop": null,
    "interrupted": false,
    "suspect": null,
    "redactions": [
      {
        "fromMs": 0,
        "toMs": 100,
        "at": "2026-12-21T03:07:15.030Z",
        "actor": "admin",
        "reason": "CVV"
      }
    ],
    "deletion": null
  }
}
', 'MCowBQYDK2VwAyEA6fco9YLerWiHKagOLkRmuVyoe3KNXRKRFpCHcVbLRSE=', '2l9p6gSuIqdrv0E93mySSvVVFWOdcMqw3embYJGGEUErt7InoyXtW6XV0EY3kYf9N3NlF5g1SrfkbEfd2ek1AA==');
INSERT INTO public.migrations VALUES (1);
INSERT INTO public.migrations VALUES (2);
INSERT INTO public.migrations VALUES (3);
INSERT INTO public.migrations VALUES (4);
INSERT INTO public.pauses VALUES ('20260131T090000Z-e491adc26084ad3b', 1769850000200, '101', 300);
INSERT INTO public.tags VALUES ('20260131T090000Z-e491adc26084ad3b', 'vip');
INSERT INTO public.tokens VALUES ('crm', '3721998355ccbc99b28410df285e8d550b782b579de6aeb1fe50d9ca0d04e839', 'read listen', 1797822435655, NULL);
INSERT INTO public.webhooks VALUES ('msg_f62a0e62e4c33704a60f5207df643939', 'a94bb7e849462697', '20260131T090000Z-97fe2778d42bbaf4', '{"type":"recording.deleted","timestamp":"2026-12-21T03:07:15.075Z","data":{"call":{"id":"20260131T090000Z-97fe2778d42bbaf4","direction":"inbound","state":"ended","from":{"number":"+13125550112","name":"Grace"},"to":{"number":"100"},"startedAt":"2026-01-31T09:00:00.000Z","answeredAt":"2026-01-31T09:00:00.000Z","endedAt":"2026-01-31T09:00:00.200Z","media":null,"attempts":[],"recording":{"state":"deleted","durationMs":null,"sha256":null,"pauses":[],"interrupted":false,"suspect":null,"failure":null,"stop":null,"encrypted":false,"redactions":[],"deletion":{"at":"2026-12-21T03:07:15.073Z","actor":"admin","reason":""}},"tags":[],"hold":null}}}', 1797822435075, 3, 1797822442157, 'bad port');
INSERT INTO public.webhooks VALUES ('msg_5fdec0efcdf2969b360ad2249c0fb335', 'a94bb7e849462697', '20260131T090000Z-e491adc26084ad3b', '{"type":"call.paused","timestamp":"2026-01-31T09:00:00.200Z","data":{"call":{"id":"20260131T090000Z-e491adc26084ad3b","direction":"inbound","state":"ended","from":{"number":"+442079460000","name":"Zoë Müller"},"to":{"number":"100"},"startedAt":"2026-01-31T09:00:00.000Z","answeredAt":"2026-01-31T09:00:00.000Z","endedAt":"2026-01-31T09:00:00.700Z","media":null,"attempts":[{"endpoint":"101","technology":"PJSIP","sipCode":200,"sipReason":"OK","q850":16,"pddMs":0,"outcome":"answered","startedAt":"2026-01-31T09:00:00.000Z","answeredAt":"2026-01-31T09:00:00.000Z","endedAt":"2026-01-31T09:00:00.700Z","media":null}],"recording":{"state":"merging","durationMs":null,"sha256":null,"pauses":[{"startedAt":"2026-01-31T09:00:00.200Z","endedAt":"2026-01-31T09:00:00.500Z","offsetMs":null,"source":"dialplan","actor":"ivr","agent":"101","locked":false,"lockedBy":null,"long":false,"resumedBy":{"source":"dialplan","actor":"ivr"}}],"interrupted":false,"suspect":null,"failure":null,"stop":null,"encrypted":false,"redactions":[],"deletion":null},"tags":[],"hold":null},"pause":{"startedAt":"2026-01-31T09:00:00.200Z","endedAt":"2026-01-31T09:00:00.500Z","offsetMs":null,"source":"dialplan","actor":"ivr","agent":"101","locked":false,"lockedBy":null,"long":false,"resumedBy":{"source":"dialplan","actor":"ivr"}}}}', 1797822431344, 4, 1797822446664, 'bad port');
INSERT INTO public.webhooks VALUES ('msg_4a61275995153b083911d8cbf334d40d', 'a94bb7e849462697', '20260131T090000Z-e491adc26084ad3b', '{"type":"call.resumed","timestamp":"2026-01-31T09:00:00.500Z","data":{"call":{"id":"20260131T090000Z-e491adc26084ad3b","direction":"inbound","state":"ended","from":{"number":"+442079460000","name":"Zoë Müller"},"to":{"number":"100"},"startedAt":"2026-01-31T09:00:00.000Z","answeredAt":"2026-01-31T09:00:00.000Z","endedAt":"2026-01-31T09:00:00.700Z","media":null,"attempts":[{"endpoint":"101","technology":"PJSIP","sipCode":200,"sipReason":"OK","q850":16,"pddMs":0,"outcome":"answered","startedAt":"2026-01-31T09:00:00.000Z","answeredAt":"2026-01-31T09:00:00.000Z","endedAt":"2026-01-31T09:00:00.700Z","media":null}],"recording":{"state":"merging","durationMs":null,"sha256":null,"pauses":[{"startedAt":"2026-01-31T09:00:00.200Z","endedAt":"2026-01-31T09:00:00.500Z","offsetMs":null,"source":"dialplan","actor":"ivr","agent":"101","locked":false,"lockedBy":null,"long":false,"resumedBy":{"source":"dialplan","actor":"ivr"}}],"interrupted":false,"suspect":null,"failure":null,"stop":null,"encrypted":false,"redactions":[],"deletion":null},"tags":[],"hold":null},"pause":{"startedAt":"2026-01-31T09:00:00.200Z","endedAt":"2026-01-31T09:00:00.500Z","offsetMs":null,"source":"dialplan","actor":"ivr","agent":"101","locked":false,"lockedBy":null,"long":false,"resumedBy":{"source":"dialplan","actor":"ivr"}}}}', 1797822431344, 4, 1797822446664, 'bad port');
INSERT INTO public.webhooks VALUES ('msg_1a76beaa664b26fd9d5bfd1f6273e846', 'a94bb7e849462697', '20260131T090000Z-e491adc26084ad3b', '{"type":"call.ended","timestamp":"2026-01-31T09:00:00.700Z","data":{"call":{"id":"20260131T090000Z-e491adc26084ad3b","direction":"inbound","state":"ended","from":{"number":"+442079460000","name":"Zoë Müller"},"to":{"number":"100"},"startedAt":"2026-01-31T09:00:00.000Z","answeredAt":"2026-01-31T09:00:00.000Z","endedAt":"2026-01-31T09:00:00.700Z","media":null,"attempts":[{"endpoint":"101","technology":"PJSIP","sipCode":200,"sipReason":"OK","q850":16,"pddMs":0,"outcome":"answered","startedAt":"2026-01-31T09:00:00.000Z","answeredAt":"2026-01-31T09:00:00.000Z","endedAt":"2026-01-31T09:00:00.700Z","media":null}],"recording":{"state":"merging","durationMs":null,"sha256":null,"pauses":[{"startedAt":"2026-01-31T09:00:00.200Z","endedAt":"2026-01-31T09:00:00.500Z","offsetMs":null,"source":"dialplan","actor":"ivr","agent":"101","locked":false,"lockedBy":null,"long":false,"resumedBy":{"source":"dialplan","actor":"ivr"}}],"interrupted":false,"suspect":null,"failure":null,"stop":null,"encrypted":false,"redactions":[],"deletion":null},"tags":[],"hold":null}}}', 1797822431344, 4, 1797822446664, 'bad port');
INSERT INTO public.webhooks VALUES ('msg_7dfbdbdf604da44d16bd82bbe9ea49f9', 'a94bb7e849462697', '20260131T090000Z-bdce04024198b64b', '{"type":"call.ended","timestamp":"2026-01-31T09:00:00.000Z","data":{"call":{"id":"20260131T090000Z-bdce04024198b64b","direction":"inbound","state":"ended","from":{"number":"+14155550100","name":"Alan"},"to":{"number":"100"},"startedAt":"2026-01-31T09:00:00.000Z","answeredAt":"2026-01-31T09:00:00.000Z","endedAt":"2026-01-31T09:00:00.000Z","media":null,"attempts":[{"endpoint":"+14155550100@out","technology":"Local","sipCode":null,"sipReason":null,"q850":17,"pddMs":null,"outcome":"busy","startedAt":"2026-01-31T09:00:00.000Z","answeredAt":null,"endedAt":"2026-01-31T09:00:00.000Z","media":null}],"recording":{"state":"merging","durationMs":null,"sha256":null,"pauses":[],"interrupted":false,"suspect":null,"failure":null,"stop":null,"encrypted":false,"redactions":[],"deletion":null},"tags":[],"hold":null}}}', 1797822431344, 4, 1797822446664, 'bad port');
INSERT INTO public.webhooks VALUES ('msg_82d8a4fb80baa2738ff664e0eb4aef94', 'a94bb7e849462697', '20260131T090000Z-97fe2778d42bbaf4', '{"type":"call.ended","timestamp":"2026-01-31T09:00:00.200Z","data":{"call":{"id":"20260131T090000Z-97fe2778d42bbaf4","direction":"inbound","state":"ended","from":{"number":"+13125550112","name":"Grace"},"to":{"number":"100"},"startedAt":"2026-01-31T09:00:00.000Z","answeredAt":"2026-01-31T09:00:00.000Z","endedAt":"2026-01-31T09:00:00.200Z","media":null,"attempts":[],"recording":{"state":"merging","durationMs":null,"sha256":null,"pauses":[],"interrupted":false,"suspect":null,"failure":null,"stop":null,"encrypted":false,"redactions":[],"deletion":null},"tags":[],"hold":null}}}', 1797822431344, 4, 1797822446664, 'bad port');
INSERT INTO public.webhooks VALUES ('msg_05f23bb86707e5d210f836eb7964eafc', 'a94bb7e849462697', '20260131T090000Z-027c41899ad5ee40', '{"type":"call.ended","timestamp":"2026-01-31T09:00:00.400Z","data":{"call":{"id":"20260131T090000Z-027c41899ad5ee40","direction":"inbound","state":"ended","from":{"number":"02079460000","name":"Ada"},"to":{"number":"100"},"startedAt":"2026-01-31T09:00:00.000Z","answeredAt":"2026-01-31T09:00:00.000Z","endedAt":"2026-01-31T09:00:00.400Z","media":null,"attempts":[{"endpoint":"102","technology":"PJSIP","sipCode":486,"sipReason":"Busy Here","q850":17,"pddMs":0,"outcome":"busy","startedAt":"2026-01-31T09:00:00.000Z","answeredAt":null,"endedAt":"2026-01-31T09:00:00.000Z","media":null}],"recording":{"state":"merging","durationMs":null,"sha256":null,"pauses":[],"interrupted":false,"suspect":null,"failure":null,"stop":null,"encrypted":false,"redactions":[],"deletion":null},"tags":[],"hold":null}}}', 1797822431344, 4, 1797822446664, 'bad port');
INSERT INTO public.webhooks VALUES ('msg_9d4b0c3b277ed1b0301a55aa8e8030f3', 'a94bb7e849462697', '20260131T090000Z-e491adc26084ad3b', '{"type":"recording.ready","timestamp":"2026-12-21T03:07:11.866Z","data":{"call":{"id":"20260131T090000Z-e491adc26084ad3b","direction":"inbound","state":"ended","from":{"number":"+442079460000","name":"Zoë Müller"},"to":{"number":"100"},"startedAt":"2026-01-31T09:00:00.000Z","answeredAt":"2026-01-31T09:00:00.000Z","endedAt":"2026-01-31T09:00:00.700Z","media":null,"attempts":[{"endpoint":"101","technology":"PJSIP","sipCode":200,"sipReason":"OK","q850":16,"pddMs":0,"outcome":"answered","startedAt":"2026-01-31T09:00:00.000Z","answeredAt":"2026-01-31T09:00:00.000Z","endedAt":"2026-01-31T09:00:00.700Z","media":null}],"recording":{"state":"ready","durationMs":400,"sha256":"db8dd80bd93189e7a4b4b2c0f88f348972ec5844f7e1e86ed5c45ace81e4519c","pauses":[{"startedAt":"2026-01-31T09:00:00.200Z","endedAt":"2026-01-31T09:00:00.500Z","offsetMs":200,"source":"dialplan","actor":"ivr","agent":"101","locked":false,"lockedBy":null,"long":false,"resumedBy":{"source":"dialplan","actor":"ivr"}}],"interrupted":false,"suspect":null,"failure":null,"stop":null,"encrypted":false,"redactions":[],"deletion":null},"tags":[],"hold":null}}}', 1797822431866, 4, 1797822447320, 'bad port');
INSERT INTO public.webhooks VALUES ('msg_c7ec3389499b6753535aba74e6367ff2', 'a94bb7e849462697', '20260131T090000Z-bdce04024198b64b', '{"type":"recording.absent","timestamp":"2026-12-21T03:07:11.870Z","data":{"call":{"id":"20260131T090000Z-bdce04024198b64b","direction":"inbound","state":"ended","from":{"number":"+14155550100","name":"Alan"},"to":{"number":"100"},"startedAt":"2026-01-31T09:00:00.000Z","answeredAt":"2026-01-31T09:00:00.000Z","endedAt":"2026-01-31T09:00:00.000Z","media":null,"attempts":[{"endpoint":"+14155550100@out","technology":"Local","sipCode":null,"sipReason":null,"q850":17,"pddMs":null,"outcome":"busy","startedAt":"2026-01-31T09:00:00.000Z","answeredAt":null,"endedAt":"2026-01-31T09:00:00.000Z","media":null}],"recording":{"state":"absent","durationMs":null,"sha256":null,"pauses":[],"interrupted":false,"suspect":null,"failure":null,"stop":null,"encrypted":false,"redactions":[],"deletion":null},"tags":[],"hold":null}}}', 1797822431870, 4, 1797822447320, 'bad port');
INSERT INTO public.webhooks VALUES ('msg_2add5cf2a53ef13310c88bf192521da0', 'a94bb7e849462697', '20260131T090000Z-97fe2778d42bbaf4', '{"type":"recording.ready","timestamp":"2026-12-21T03:07:11.875Z","data":{"call":{"id":"20260131T090000Z-97fe2778d42bbaf4","direction":"inbound","state":"ended","from":{"number":"+13125550112","name":"Grace"},"to":{"number":"100"},"startedAt":"2026-01-31T09:00:00.000Z","answeredAt":"2026-01-31T09:00:00.000Z","endedAt":"2026-01-31T09:00:00.200Z","media":null,"attempts":[],"recording":{"state":"ready","durationMs":200,"sha256":"c23a1fd658913005e0610245b52b60db58c88fb4ded0b68ee56c4b2d0f1e6874","pauses":[],"interrupted":false,"suspect":null,"failure":null,"stop":null,"encrypted":false,"redactions":[],"deletion":null},"tags":[],"hold":null}}}', 1797822431875, 4, 1797822447320, 'bad port');
INSERT INTO public.webhooks VALUES ('msg_b58b552c2214bf4a6054715885a86ddb', 'a94bb7e849462697', '20260131T090000Z-027c41899ad5ee40', '{"type":"recording.ready","timestamp":"2026-12-21T03:07:11.877Z","data":{"call":{"id":"20260131T090000Z-027c41899ad5ee40","direction":"inbound","state":"ended","from":{"number":"02079460000","name":"Ada"},"to":{"number":"100"},"startedAt":"2026-01-31T09:00:00.000Z","answeredAt":"2026-01-31T09:00:00.000Z","endedAt":"2026-01-31T09:00:00.400Z","media":null,"attempts":[{"endpoint":"102","technology":"PJSIP","sipCode":486,"sipReason":"Busy Here","q850":17,"pddMs":0,"outcome":"busy","startedAt":"2026-01-31T09:00:00.000Z","answeredAt":null,"endedAt":"2026-01-31T09:00:00.000Z","media":null}],"recording":{"state":"ready","durationMs":400,"sha256":"a02d77f2111183ba934389c81f3c4f6059a247965f4729b80683efcc9f11f501","pauses":[],"interrupted":false,"suspect":null,"failure":null,"stop":null,"encrypted":false,"redactions":[],"deletion":null},"tags":[],"hold":null}}}', 1797822431877, 4, 1797822447320, 'bad port');
SELECT pg_catalog.setval('public.broad_kinds_id_seq', 4, true);
SELECT pg_catalog.setval('public.kinds_id_seq', 4, true);
ALTER TABLE ONLY public.audit
    ADD CONSTRAINT audit_pkey PRIMARY KEY (seq);
ALTER TABLE ONLY public.broad_kinds
    ADD CONSTRAINT broad_kinds_direction_merge_state_sip_code_outcome_key UNIQUE (direction, merge_state, sip_code, outcome);
ALTER TABLE ONLY public.broad_kinds
    ADD CONSTRAINT broad_kinds_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.calls
    ADD CONSTRAINT calls_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.jobs
    ADD CONSTRAINT jobs_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.kinds
    ADD CONSTRAINT kinds_direction_merge_state_endpoint_sip_code_outcome_key UNIQUE (direction, merge_state, endpoint, sip_code, outcome);
ALTER TABLE ONLY public.kinds
    ADD CONSTRAINT kinds_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.listings
    ADD CONSTRAINT listings_pkey PRIMARY KEY (tag, started_at, call_id, kind);
ALTER TABLE ONLY public.litter
    ADD CONSTRAINT litter_pkey PRIMARY KEY (key);
ALTER TABLE ONLY public.manifests
    ADD CONSTRAINT manifests_pkey PRIMARY KEY (call_id);
ALTER TABLE ONLY public.migrations
    ADD CONSTRAINT migrations_pkey PRIMARY KEY (version);
ALTER TABLE ONLY public.tags
    ADD CONSTRAINT tags_pkey PRIMARY KEY (call_id, tag);
ALTER TABLE ONLY public.tokens
    ADD CONSTRAINT tokens_pkey PRIMARY KEY (name);
ALTER TABLE ONLY public.webhooks
    ADD CONSTRAINT webhooks_pkey PRIMARY KEY (id, target);
CREATE UNIQUE INDEX attempts_by_call ON public.attempts USING btree (call_id, "position");
CREATE INDEX attempts_by_time ON public.attempts USING btree (call_started_at);
CREATE INDEX audit_by_action ON public.audit USING btree (action, seq);
CREATE INDEX audit_by_actor ON public.audit USING btree (actor, seq);
CREATE INDEX audit_by_call ON public.audit USING btree (call_id, seq);
CREATE UNIQUE INDEX audit_by_origin ON public.audit USING btree (origin) WHERE (origin IS NOT NULL);
CREATE INDEX audit_by_time ON public.audit USING btree (at);
CREATE INDEX calls_live ON public.calls USING btree (started_at, id) WHERE (state = 'live'::text);
CREATE INDEX calls_unsealed ON public.calls USING btree (pbx, merge_state) WHERE (sealed = 0);
CREATE INDEX calls_unsigned ON public.calls USING btree (started_at) WHERE ((sealed = 1) AND (signed = 0));
CREATE INDEX jobs_by_due ON public.jobs USING btree (pbx, due_at);
CREATE INDEX listings_by_caller ON public.listings USING btree (tag, from_number, kind, started_at, call_id);
CREATE INDEX listings_by_kind ON public.listings USING btree (tag, kind, started_at, call_id);
CREATE INDEX listings_by_parties ON public.listings USING btree (tag, from_number, kind, to_number, started_at, call_id);
CREATE INDEX listings_by_parties_in_spell ON public.listings USING btree (tag, ((started_at / 1073741824)), from_number, kind, to_number, started_at, call_id);
CREATE INDEX listings_by_route ON public.listings USING btree (tag, kind, to_number, started_at, call_id);
CREATE INDEX listings_by_route_in_spell ON public.listings USING btree (tag, ((started_at / 1073741824)), kind, to_number, started_at, call_id);
CREATE INDEX pauses_by_call ON public.pauses USING btree (call_id);
CREATE INDEX pauses_by_time ON public.pauses USING btree (started_at);
CREATE INDEX webhooks_by_call ON public.webhooks USING btree (call_id);
CREATE INDEX webhooks_by_due ON public.webhooks USING btree (target, due_at) WHERE (due_at IS NOT NULL);
CREATE INDEX webhooks_by_time ON public.webhooks USING btree (created_at);
CREATE TRIGGER broaden_kind AFTER INSERT ON public.kinds FOR EACH ROW EXECUTE FUNCTION public.broaden_kind();
CREATE TRIGGER list_broadly AFTER INSERT ON public.listings FOR EACH ROW WHEN ((new.kind > 0)) EXECUTE FUNCTION public.list_broadly();
CREATE TRIGGER list_tag AFTER INSERT ON public.tags FOR EACH ROW EXECUTE FUNCTION public.list_tag();
CREATE TRIGGER relist AFTER UPDATE OF sealed, merge_state ON public.calls FOR EACH ROW WHEN ((new.sealed = 1)) EXECUTE FUNCTION public.relist();
CREATE TRIGGER unlist BEFORE DELETE ON public.calls FOR EACH ROW EXECUTE FUNCTION public.unlist();
CREATE TRIGGER unlist_tag AFTER DELETE ON public.tags FOR EACH ROW EXECUTE FUNCTION public.unlist_tag();
ALTER TABLE ONLY public.attempts
    ADD CONSTRAINT attempts_call_id_fkey FOREIGN KEY (call_id) REFERENCES public.calls(id) ON DELETE CASCADE;
ALTER TABLE ONLY public.manifests
    ADD CONSTRAINT manifests_call_id_fkey FOREIGN KEY (call_id) REFERENCES public.calls(id) ON DELETE CASCADE;
ALTER TABLE ONLY public.pauses
    ADD CONSTRAINT pauses_call_id_fkey FOREIGN KEY (call_id) REFERENCES public.calls(id) ON DELETE CASCADE;
ALTER TABLE ONLY public.tags
    ADD CONSTRAINT tags_call_id_fkey FOREIGN KEY (call_id) REFERENCES public.calls(id) ON DELETE CASCADE;
