// Which moves people can make, within what the manual promises.
import { isPayment, type Flow, type Move, type PauseMethod } from './flow.js';
import { initialState, stateAfter, type State } from './model.js';

const IN_THREE_WAY: Move['type'][] = ['talk', 'pause', 'resume', 'RTP', 'stall Asterisk', 'three-way left'];

const agentIsOnLine = ({ partner, held }: State) => partner !== 'outsider' && !held;

function canUse(state: State, method: PauseMethod): boolean {
  const { serveUp, serveStalled, hasKeys, viaLocal } = state;
  if (method === 'API') return serveUp;
  if (method === 'MixMonitorMute') return serveUp && !state.customerBehindLocal;
  if (!agentIsOnLine(state) || state.hasGuest) return false;
  // A hook leaves what lies beyond a Local channel to a serve that is still logged in. Each hop replays an INFO key.
  return serveUp || (hasKeys && !(viaLocal && (serveStalled || method === 'INFO keys')));
}

export function isPossible(state: State, move: Move): boolean {
  const { serveUp, serveStalled, pausedBy, held, inConference, hasGuest, hasSpy, customerBehindLocal } =
    state;
  if (state.threeWayTo && !IN_THREE_WAY.includes(move.type)) return false;
  const canHandOver = agentIsOnLine(state) && !inConference;
  const canRedirect = !held && !hasGuest && !customerBehindLocal;
  const isMuted = pausedBy === 'MixMonitorMute';
  // Debian's 22 drops a new stream from the call itself on its way to a mixer or a spy.
  const canChangeStream = !held && !inConference && !hasSpy;

  switch (move.type) {
    case 'talk':
    case 'stall Asterisk':
      return true;
    case 'pause':
      return !pausedBy && canUse(state, move.by);
    case 'resume':
      return !!pausedBy && canUse(state, move.by) && isMuted === (move.by === 'MixMonitorMute');
    case 'hold':
    case 'park':
    case 'pickup':
      return canHandOver;
    case 'unhold':
      return held;
    case 'transfer':
      if (move.kind === 'semi-attended' && isPayment(move.to)) return false;
      return canHandOver && (move.by === 'REFER' || state.hasFeatureCodes);
    case 'failed transfer':
      return canHandOver && !hasSpy && (move.by === 'REFER' || state.hasFeatureCodes);
    case 'three-way':
      return serveUp && canHandOver && !hasSpy && state.hasFeatureCodes;
    case 'three-way left':
      return !!state.threeWayTo;
    case 'redirect':
      return canRedirect;
    case 'stop and start again':
      return canRedirect && !pausedBy;
    case 'next customer':
      return state.offHook && !held;
    case 'RTP':
      return move.kind !== state.rtp;
    case 'new SSRC':
      return canChangeStream && !pausedBy;
    case 'stray keys':
      return move.by === 'customer' || state.partner === 'outsider';
    case 'audiohook':
      return !state.hasOtherHook;
    // A mute belongs to the channel that is replaced.
    case 'Replaces':
      return serveUp && canChangeStream && (move.by === 'customer' ? !isMuted : agentIsOnLine(state));
    // Only serve can know of a conference, a spy or another system's mute.
    case 'guest joins':
      return serveUp && canHandOver && !customerBehindLocal;
    case 'spy joins':
      return serveUp && agentIsOnLine(state) && !hasSpy;
    case 'kill serve':
    case 'stall serve':
      return serveUp && !hasGuest && !hasSpy && !isMuted;
    case 'guest leaves':
      return hasGuest;
    case 'spy leaves':
      return hasSpy;
    case 'restart serve':
      return !serveUp && !serveStalled;
    case 'wake serve':
      return serveStalled;
  }
}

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
