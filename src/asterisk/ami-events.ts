import type { Reply } from 'asterisk-manager';
import { OUTDATED } from '../calls/control.js';
import { ChannelGone } from '../calls/live/errors.js';
import type { PbxEvent } from '../calls/live/ports.js';
import type { Channel } from '../calls/model/channels.js';
import { Trunks } from '../calls/model/trunks.js';
import { stalledSince, watchForStalls } from '../lib/stalls.js';
import { currentRelease } from './pbx-config.js';
import { AmiSession, type AmiSettings } from './ami.js';
import { toDialEvent, toStateEvent, toWroteEvent } from './channel-events.js';
import { parseRequest } from '../spool/journal.js';
import { isCallId } from '../spool/spool.js';

/** ARI has no event for the first three, and tells of the rest only on a channel that we have subscribed to. */
const WANTED = '^Event: (ChanSpySt|MixMonitorMute|QueueCallerJoin|UserEvent|Newstate|Dial|Hangup[^HR])';

/** How long an event takes to reach a process that is keeping up. */
const DELIVERY_MS = 20;

/** When an event may have been raised. */
export interface Times {
  earliest: number;
  likely: number;
  afterStall: boolean;
}

/** An AMI connection that also reports the few events that we need of it. */
export class AmiEventSession extends AmiSession {
  /** By unique id. Names begin again when Asterisk restarts, so they are kept no longer than the connection. */
  readonly #names = new Map<string, string>();
  /** They change with a reload of the dialplan, so each ping reads them. */
  trunks = new Trunks('');

  constructor(
    settings: AmiSettings,
    private readonly onEvent: (event: Reply, times: Times) => void,
    private readonly onRelease: (isCurrent: boolean) => void,
    fail: (error: Error) => void,
  ) {
    super(settings, fail);
    watchForStalls();
  }

  override async open(): Promise<void> {
    await super.open();
    await this.ping();
    await this.subscribe(WANTED, (event) => {
      const { uniqueid = '', channel = '' } = event;
      if (event.event === 'Newstate') this.#names.set(uniqueid, channel);
      if (event.event === 'Hangup') this.#names.delete(uniqueid);
      this.onEvent(event, timesNow());
    });
  }

  /** The variables and steps of another release are not ours to read, so its dialplan is no PBX to connect to. */
  override async ping(): Promise<void> {
    const Variable = `DIALPLAN_EXISTS(callreel-release,${await currentRelease()},1)`;
    const { value } = await this.action('Getvar', { Variable });
    // AMI answers while Asterisk is still loading its modules.
    if (!value) throw new Error('Asterisk has not loaded func_dialplan');
    const isCurrent = value === '1';
    this.onRelease(isCurrent);
    if (!isCurrent) throw new Error(OUTDATED);
    const { value: pattern = '' } = await this.action('Getvar', { Variable: 'CALLREEL_TRUNKS' });
    if (pattern !== this.trunks.pattern) this.trunks = new Trunks(pattern);
  }

  /** Asterisk finds a name in a hash table, and an id by locking every channel in turn. */
  override async action(action: string, headers: Record<string, string>): Promise<Reply> {
    const name = this.#names.get(headers.Channel ?? '');
    if (!name) return super.action(action, headers);
    try {
      return await super.action(action, { ...headers, Channel: name });
    } catch (error) {
      // Some channel drivers rename a channel, and a pause must not take that for a hangup.
      if (error instanceof ChannelGone) return super.action(action, headers);
      throw error;
    }
  }
}

/** AMI's events carry no time. */
function timesNow(): Times {
  const [now, stalled] = [Date.now(), stalledSince()];
  return {
    earliest: stalled ?? now - DELIVERY_MS,
    likely: stalled ?? now,
    afterStall: stalled !== undefined,
  };
}

/** The event for a line of CALLREEL_ROUTINE or CALLREEL_UNSAVED. */
export function toRequestEvent(
  type: 'routine' | 'unsaved',
  channel: Channel,
  line: string,
): PbxEvent | undefined {
  const parsed = parseRequest(line);
  const isValid = parsed && (isCallId(parsed.callId) || (type === 'routine' && !parsed.callId));
  return isValid ? { type, at: parsed.request.at, channel, ...parsed } : undefined;
}

/** What begins a secret is dated as early as it can have been, and what ends one as late. */
export function fromAmiEvent(event: Reply, { earliest, likely, afterStall }: Times): PbxEvent | undefined {
  const channelOf = (prefix = '') => ({
    id: event[`${prefix}uniqueid`] ?? '',
    name: event[`${prefix}channel`] ?? '',
  });
  switch (event.event) {
    case 'ChanSpyStart':
      return { type: 'spying', at: earliest, channel: channelOf('spyer'), target: channelOf('spyee').name };
    case 'ChanSpyStop':
      return { type: 'stopped-spying', at: Date.now(), channel: channelOf('spyer') };
    case 'MixMonitorMute': {
      const asked = event.direction?.toLowerCase();
      const directions = (['read', 'write'] as const).filter((each) => asked === each || asked === 'both');
      return event.state === '1'
        ? { type: 'muted', at: earliest, channel: channelOf(), directions }
        : { type: 'unmuted', at: Date.now(), channel: channelOf(), directions };
    }
    case 'QueueCallerJoin':
      return event.queue
        ? { type: 'queued', at: earliest, channel: channelOf(), queue: event.queue }
        : undefined;
    case 'Newstate':
      return toStateEvent(likely, channelOf(), event.channelstatedesc ?? '', afterStall);
    case 'DialBegin':
    case 'DialState':
    case 'DialEnd':
      return toDialEvent(
        likely,
        channelOf('dest'),
        event.dialstatus ?? '',
        event.uniqueid ? channelOf() : undefined,
      );
    case 'Hangup':
      return { type: 'destroyed', at: Date.now(), channel: channelOf() };
    case 'UserEvent': {
      if (event.userevent === 'callreel') return toWroteEvent(likely, event.call ?? '', event.line ?? '');
      const type = (['routine', 'unsaved'] as const).find((each) => event.userevent === `callreel-${each}`);
      return type && typeof event.line === 'string'
        ? toRequestEvent(type, channelOf(), event.line)
        : undefined;
    }
    default:
      return undefined;
  }
}
