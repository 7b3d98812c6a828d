import type { Statement } from './statement.js';

export const SESSIONS: readonly Statement[] = [
  `create table people (
     issuer text not null, subject text not null, name text not null, groups_json text not null,
     signed_in_at bigint not null, primary key (issuer, subject))`,
  'create unique index people_by_name on people (lower(name))',
  `create table sessions (
     id text primary key, hash text not null, name text not null, authority text not null, groups_json text,
     address text not null, created_at bigint not null, used_at bigint not null, expires_at bigint, ended_at bigint)`,
  'create table sessions_version (version text not null)',
  "insert into sessions_version values ('')",
];
