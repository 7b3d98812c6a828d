import { isoTime } from '../../calls/model/attempts.js';
import { type Notice, typeOf } from './notices.js';

/** Where an alert comes from. */
export interface Origin {
  pbx: string;
  dashboardUrl: string | null;
}

const readable = (time: number) => `${isoTime(time).slice(0, 19).replace('T', ' ')} UTC`;
const oneLine = (text: string) => text.replace(/[\s\p{Cc}]+/gu, ' ');

function wording(
  { title, detail, raisedAt, clearedAt }: Notice,
  { pbx, dashboardUrl }: Origin,
  quote = oneLine,
) {
  // With PostgreSQL, a title names the PBX too, for the dashboard.
  const what = title.replace(` (PBX ${pbx})`, '');
  const headline = `${clearedAt === null ? 'Alert' : 'Cleared'} on ${quote(pbx)}: ${quote(what)}`;
  const news =
    clearedAt === null
      ? `${quote(detail)} Raised at ${readable(raisedAt)}.`
      : `This is over. It lasted from ${readable(raisedAt)} to ${readable(clearedAt)}.`;
  return { headline, text: `${headline}. ${news}${dashboardUrl ? `\n${dashboardUrl}` : ''}` };
}

export function toEmail(notice: Notice, origin: Origin) {
  const { headline, text } = wording(notice, origin);
  return { subject: `[callreel] ${headline}`, text };
}

const LOOKALIKES: Record<string, string> = { '<': '‹', '>': '›', '&': '＆', '@': '＠', '`': "'" };
const PLAIN_WORD = /^([\p{L}\p{N},;%'()-]|\.\d)*$/u;

/**
 * Slack, Mattermost and Google Chat share no escape, but all have `code`. So a word that might be markup becomes code,
 * and what could end the code, or make a mention as <!channel>, @all and <users/all> do, becomes a lookalike.
 */
const asChatText = (text: string) =>
  oneLine(text).replace(/\S*[^\s.,:;]/g, (word) =>
    PLAIN_WORD.test(word) ? word : `\`${word.replace(/[<>&@`]/g, (sign) => LOOKALIKES[sign] ?? '')}\``,
  );

export const toChat = (notice: Notice, origin: Origin) => ({
  text: wording(notice, origin, asChatText).text,
});

export function toWebhook(notice: Notice, origin: Origin) {
  const raisedAt = isoTime(notice.raisedAt);
  const clearedAt = isoTime(notice.clearedAt);
  const data = { alert: { ...notice, raisedAt, clearedAt }, ...origin };
  return { type: typeOf(notice), timestamp: clearedAt ?? raisedAt, data };
}
