// What the people on a call know, and how each move changes it. It knows nothing of how callreel works.
import type { Flow, Move, PauseMethod, RtpPace, Target, Transfer } from './flow.js';
import { STARTS } from './starts.js';

export interface State {
  /** Every Dial and Queue has both routines, so every agent who was dialled has the hook. */
  isEdited: boolean;
  /** Neither killed nor stalled. */
  serveUp: boolean;
  serveStalled: boolean;
  pausedBy: PauseMethod | null;
  /** The manual promises that not even a raw segment holds what is said in this pause. */
  isSealed: boolean;
  /** Who talks to the customer. */
  partner: 'agent1' | 'agent2' | 'outsider';
  /** The partner is on no trunk and its leg ran a routine, so its keys work with `serve` down. */
  hasKeys: boolean;
  hasFeatureCodes: boolean;
  /** The routines ran on a Local channel that leads to the customer, so a CRM cannot mute or move the call. */
  customerBehindLocal: boolean;
  /** A Local channel may lie between the customer and the partner. */
  viaLocal: boolean;
  /** One of them was dialled without callreel-leg, so that with `serve` down the keys give no beep. */
  viaPlainLocal: boolean;
  /** The agent's dialplan goes on to another customer. */
  offHook: boolean;
  held: boolean;
  inConference: boolean;
  hasGuest: boolean;
  hasSpy: boolean;
  /** How the second agent of a three-way call was dialled. */
  threeWayTo: Target | null;
  rtp: RtpPace;
  /** The customer's channel has an audiohook that is not callreel's. */
  hasOtherHook: boolean;
}

const NEW_CUSTOMER_LEG = { rtp: 'steady', hasOtherHook: false } as const;

/** After these the raw segments may hold paused audio: without `serve`, or in a recording that has just joined. */
const UNSEALING_MOVES: Move['type'][] = [
  'kill serve',
  'stall serve',
  'transfer',
  'failed transfer',
  'three-way',
  'redirect',
  'park',
  'pickup',
  'guest joins',
  'spy joins',
];

export function initialState({ style, start, startsDown }: Omit<Flow, 'moves'>): State {
  const isEdited = style === 'edited dialplan';
  return {
    isEdited,
    serveUp: !startsDown,
    serveStalled: false,
    pausedBy: null,
    isSealed: false,
    partner: 'agent1',
    hasKeys: true,
    hasFeatureCodes: true,
    customerBehindLocal: false,
    viaLocal: false,
    viaPlainLocal: false,
    offHook: false,
    held: false,
    inConference: false,
    hasGuest: false,
    hasSpy: false,
    threeWayTo: null,
    ...NEW_CUSTOMER_LEG,
    ...STARTS[start].state,
    ...(isEdited && { hasKeys: true, ...STARTS[start].whenEdited }),
  };
}

export const otherAgent = ({ partner }: State) => (partner === 'agent1' ? 'agent2' : 'agent1');

function sealsSegments({ serveUp, viaLocal, hasGuest, hasSpy, threeWayTo }: State, by: PauseMethod): boolean {
  if (!serveUp || by === 'MixMonitorMute') return false;
  // The hook's beep speaks only for a recorder on the channel that the agent is bridged to.
  return by === 'API' || !(viaLocal || hasGuest || hasSpy || threeWayTo);
}

export const stateAfter = (state: State, move: Move): State => ({
  ...state,
  ...(UNSEALING_MOVES.includes(move.type) && { isSealed: false }),
  ...changes(state, move),
});

function changes(state: State, move: Move): Partial<State> {
  switch (move.type) {
    case 'talk':
    case 'failed transfer':
    case 'stray keys':
    case 'new SSRC':
    case 'stall Asterisk':
      return {};
    case 'pause':
      return { pausedBy: move.by, isSealed: sealsSegments(state, move.by) };
    case 'resume':
      return { pausedBy: null };
    case 'next customer':
      return { pausedBy: null, ...NEW_CUSTOMER_LEG };
    case 'RTP':
      return { rtp: move.kind };
    case 'audiohook':
      return { hasOtherHook: true };
    case 'Replaces':
      // The new leg runs no dialplan.
      return move.by === 'customer'
        ? NEW_CUSTOMER_LEG
        : { hasKeys: false, hasFeatureCodes: false, offHook: false };
    case 'pickup':
      return handedTo(state, 'agent with LEG');
    case 'stop and start again':
      return changes(state, { type: 'redirect', to: 'agent with LEG' });
    case 'three-way':
      return { threeWayTo: move.to };
    case 'three-way left':
      return {
        threeWayTo: null,
        ...(move.by === 'first agent' && { ...handedTo(state, state.threeWayTo), viaLocal: true }),
      };
    case 'hold':
    case 'unhold':
      return { held: move.type === 'hold' };
    case 'park':
      return { ...handedTo(state, 'agent with LEG'), hasFeatureCodes: false };
    case 'transfer':
      return {
        ...handedTo(state, move.to),
        viaLocal: state.viaLocal || addsLocal(move),
        viaPlainLocal: state.viaPlainLocal || addsPlainLocal(state, move.to),
      };
    case 'redirect':
      return {
        ...handedTo(state, move.to),
        viaLocal: move.to === 'payment line behind Local',
        viaPlainLocal: addsPlainLocal(state, move.to),
      };
    case 'guest joins':
      // ConfBridge gives its members no feature hooks.
      return { inConference: true, hasGuest: true, hasKeys: false, offHook: false };
    case 'guest leaves':
      return { hasGuest: false };
    case 'spy joins':
    case 'spy leaves':
      return { hasSpy: move.type === 'spy joins' };
    case 'kill serve':
    case 'restart serve':
      return { serveUp: move.type === 'restart serve' };
    case 'stall serve':
    case 'wake serve':
      return { serveUp: move.type === 'wake serve', serveStalled: move.type === 'stall serve' };
  }
}

function handedTo(state: State, target: Target): Partial<State> {
  return {
    partner: target === 'outside party' ? 'outsider' : otherAgent(state),
    hasKeys: target !== 'outside party' && (state.isEdited || target !== 'agent with no routine'),
    hasFeatureCodes: true,
    offHook: false,
    inConference: false,
    hasSpy: false,
  };
}

const addsPlainLocal = ({ isEdited }: State, to: Target) => !isEdited && to === 'payment line behind Local';

/** Asterisk makes the consultation of a feature code through a Local channel. */
export const addsLocal = ({ kind, by, to }: Transfer) =>
  to === 'payment line behind Local' || (by === 'feature code' && kind !== 'blind');
