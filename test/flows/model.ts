// What the people on a call know, and so which moves they can make. It knows nothing of how callreel works.
import { isPayment, type Flow, type Move, type PauseMethod, type Target, type Transfer } from './flow.js';
import { STARTS } from './starts.js';

export interface State {
  serveUp: boolean;
  pausedBy: PauseMethod | null;
  /** Who talks to the customer. */
  partner: 'agent1' | 'agent2' | 'outsider';
  /** The partner's leg ran a routine, so its keys work with `serve` down. */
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
}

export function initialState({ start, startsDown }: Pick<Flow, 'start' | 'startsDown'>): State {
  return {
    serveUp: !startsDown,
    pausedBy: null,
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
    ...STARTS[start].state,
  };
}

export const otherAgent = ({ partner }: State) => (partner === 'agent1' ? 'agent2' : 'agent1');

export function isPossible(state: State, move: Move): boolean {
  const { serveUp, pausedBy, held, inConference, hasGuest, hasSpy, customerBehindLocal } = state;
  const agentIsOnLine = state.partner !== 'outsider' && !held;
  const canUse = (method: PauseMethod) =>
    ({
      keys: agentIsOnLine && !hasGuest && (serveUp || state.hasKeys),
      API: serveUp,
      MixMonitorMute: serveUp && !customerBehindLocal,
    })[method];

  switch (move.type) {
    case 'talk':
      return true;
    case 'pause':
      return !pausedBy && canUse(move.by);
    case 'resume':
      return (
        !!pausedBy && canUse(move.by) && (pausedBy === 'MixMonitorMute') === (move.by === 'MixMonitorMute')
      );
    case 'hold':
    case 'park':
      return agentIsOnLine && !inConference;
    case 'unhold':
      return held;
    case 'transfer':
      if (move.kind === 'semi-attended' && isPayment(move.to)) return false;
      return agentIsOnLine && !inConference && (move.by === 'REFER' || state.hasFeatureCodes);
    case 'redirect':
      return !held && !hasGuest && !customerBehindLocal;
    case 'next customer':
      return state.offHook && !held;
    // Only serve can know of a conference, a spy or another system's mute.
    case 'guest joins':
      return serveUp && agentIsOnLine && !inConference && !customerBehindLocal;
    case 'spy joins':
      return serveUp && agentIsOnLine && !hasSpy;
    case 'kill serve':
      return serveUp && !hasGuest && !hasSpy && pausedBy !== 'MixMonitorMute';
    case 'guest leaves':
      return hasGuest;
    case 'spy leaves':
      return hasSpy;
    case 'restart serve':
      return !serveUp;
  }
}

export const stateAfter = (state: State, move: Move): State => ({ ...state, ...changes(state, move) });

function changes(state: State, move: Move): Partial<State> {
  switch (move.type) {
    case 'talk':
      return {};
    case 'pause':
      return { pausedBy: move.by };
    case 'resume':
    case 'next customer':
      return { pausedBy: null };
    case 'hold':
    case 'unhold':
      return { held: move.type === 'hold' };
    case 'park':
      return { ...handedTo(state, 'agent with LEG'), hasFeatureCodes: false };
    case 'transfer':
      return {
        ...handedTo(state, move.to),
        viaLocal: state.viaLocal || addsLocal(move),
        viaPlainLocal: state.viaPlainLocal || move.to === 'payment line behind Local',
      };
    case 'redirect':
      return {
        ...handedTo(state, move.to),
        viaLocal: move.to === 'payment line behind Local',
        viaPlainLocal: move.to === 'payment line behind Local',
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
  }
}

function handedTo(state: State, target: Target): Partial<State> {
  return {
    partner: target === 'outside party' ? 'outsider' : otherAgent(state),
    hasKeys: target !== 'agent with no routine',
    hasFeatureCodes: true,
    offHook: false,
    inConference: false,
    hasSpy: false,
  };
}

/** Asterisk makes the consultation of a feature code through a Local channel. */
export const addsLocal = ({ kind, by, to }: Transfer) =>
  to === 'payment line behind Local' || (by === 'feature code' && kind !== 'blind');

/** Drops each move that is not possible where it stands. */
export function withPossibleMoves(flow: Flow): Flow {
  let state = initialState(flow);
  const moves: Move[] = [];
  for (const move of flow.moves) {
    if (!isPossible(state, move)) continue;
    moves.push(move);
    state = stateAfter(state, move);
  }
  return { ...flow, moves };
}
