import type { BridgeData, ChannelData } from 'ari-client';
import type { Bridge, PbxEvent } from '../calls/live/ports.js';
import { type Channel, otherHalfOf } from '../calls/model/channels.js';
import { toDialEvent, toStateEvent, toWroteEvent } from './channel-events.js';

export type AriEvent = { timestamp: string } & (
  | { type: 'ChannelUserevent'; eventname: string; userevent: { call?: string; line?: string } }
  | { type: 'ChannelDtmfReceived'; channel: ChannelData; digit: string; duration_ms: number }
  | { type: 'ChannelEnteredBridge' | 'ChannelLeftBridge'; channel: ChannelData; bridge: BridgeData }
  | { type: 'ChannelHold'; channel: ChannelData; musicclass?: string }
  | {
      type: 'ChannelUnhold' | 'ChannelStateChange' | 'ChannelDestroyed' | 'StasisStart';
      channel: ChannelData;
    }
  | { type: 'Dial'; peer: ChannelData; caller?: ChannelData; dialstatus: string }
  | {
      type: 'BridgeAttendedTransfer';
      destination_type: string;
      transferer_first_leg: ChannelData;
      transferer_second_leg: ChannelData;
      transferer_first_leg_bridge?: BridgeData;
      transferee?: ChannelData;
      transfer_target?: ChannelData;
      replace_channel?: ChannelData;
    }
  | { type: 'ApplicationReplaced' }
);

/** Asterisk is asked for these alone: the variables and dialplan steps of a call make hundreds more. */
export const EVENT_TYPES: AriEvent['type'][] = [
  'ChannelUserevent',
  'ChannelDtmfReceived',
  'ChannelEnteredBridge',
  'ChannelLeftBridge',
  'ChannelHold',
  'ChannelUnhold',
  'ChannelStateChange',
  'ChannelDestroyed',
  'StasisStart',
  'Dial',
  'BridgeAttendedTransfer',
  'ApplicationReplaced',
];

export const toChannel = ({ id, name }: ChannelData): Channel => ({ id, name });

export const ranNoDialplan = ({ dialplan }: ChannelData) => !dialplan.app_name;

export function toBridge({ id, bridge_class, bridge_type }: BridgeData): Bridge {
  if (bridge_type === 'holding' || bridge_class === 'parking') return { id, kind: 'holding' };
  return { id, kind: bridge_class === 'basic' ? 'call' : 'conference', isStasis: bridge_class === 'stasis' };
}

export function toPbxEvent(event: AriEvent): PbxEvent | undefined {
  const at = Date.parse(event.timestamp);
  switch (event.type) {
    case 'ChannelUserevent': {
      const { call = '', line = '' } = event.userevent;
      return event.eventname === 'callreel' ? toWroteEvent(at, call, line) : undefined;
    }
    case 'ChannelDtmfReceived':
      return {
        type: 'key',
        at,
        channel: toChannel(event.channel),
        digit: event.digit,
        durationMs: event.duration_ms,
      };
    case 'ChannelEnteredBridge':
    case 'ChannelLeftBridge': {
      const type = event.type === 'ChannelEnteredBridge' ? 'entered' : 'left';
      const { channel, bridge } = event;
      return {
        type,
        at,
        channel: toChannel(channel),
        bridge: toBridge(bridge),
        ranNoDialplan: ranNoDialplan(channel),
      };
    }
    case 'ChannelHold': {
      const forTone = event.musicclass?.startsWith('callreel-') ?? false;
      return { type: 'held', at, channel: toChannel(event.channel), forTone };
    }
    case 'ChannelUnhold':
      return { type: 'unheld', at, channel: toChannel(event.channel) };
    case 'ChannelDestroyed':
      return { type: 'destroyed', at, channel: toChannel(event.channel) };
    case 'ChannelStateChange':
      return toStateEvent(at, toChannel(event.channel), event.channel.state);
    case 'Dial':
      return toDialEvent(
        at,
        toChannel(event.peer),
        event.dialstatus,
        event.caller && toChannel(event.caller),
      );
    case 'BridgeAttendedTransfer': {
      if (event.destination_type !== 'application') return undefined;
      // One of the agent's two legs is in an application. The other's peer takes its place, or a Local channel does.
      const [leg, peer] = event.transferer_first_leg_bridge
        ? [event.transferer_second_leg, event.transferee]
        : [event.transferer_first_leg, event.transfer_target];
      const local = event.replace_channel?.name;
      // The event names the half that joins the bridge, and nothing gives the other half's id.
      const successor = local
        ? { id: otherHalfOf(local), name: otherHalfOf(local) }
        : peer && toChannel(peer);
      return successor && { type: 'replaced', at, channel: toChannel(leg), successor };
    }
    default:
      return undefined;
  }
}
