import type { Statement } from './statement.js';

export const ATTRIBUTES: readonly Statement[] = [
  `alter table calls add column attributes_json text not null default '{}'`,
  `alter table calls add column attributes_text text not null default ''`,
];
