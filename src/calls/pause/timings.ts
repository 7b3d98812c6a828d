/** Every time that decides how a pause begins and ends, in milliseconds. */
export const TIMINGS = {
  /** The feature hook does not know when the key was released. On a busy PBX it may run this much later. */
  hookAfterRelease: 100,
  /** Asterisk replays a SIP INFO key for its whole duration before the hook sees it. These two are on top. */
  hookAfterReplay: 60,
  latestHookAfterReplay: 250,
  /** A resume lets the hook go first, which saves a segment, but not for ever. A pause waits for nobody. */
  longestHeadStart: 200,
  /** The beep waits no longer than this for a replay. A key that is held for longer may get two beeps. */
  longestReplay: 300,
  /** By now the agent has heard no beeps, and may have gone on with the card. */
  staleResume: 500,
  /** Asterisk's default `featuredigittimeout`. */
  betweenKeysOfCode: 1000,
  /** Digits that follow each other within this long are one run. */
  betweenDigitsOfRun: 1500,

  /** The dialplan starts the recorder of a step within this long of claiming it, or never. */
  dialplanStart: 1000,
  /** A file's time can be this much before that of the request that made it. */
  fileTime: 50,
  /** A link that is half open is noticed within this long. */
  linkFailure: 6000,

  /** A spy hears this much late at most. Asterisk queues up to 500 ms and a packet for it, and waits 40 ms for the other side. */
  spyDelay: 560,
  /** RTP that a network has held up this long arrives all at once, and so takes no time to write. */
  heldUpRtp: 500,

  /** Two packets, for the coarseness of file times and for what Asterisk held in its buffers. */
  editMargin: 40,
  /** Audio begins to flow within this long of an answer. */
  audioAfterAnswer: 200,
  /** A leg is joined to whoever dialled it within this long of its answer. */
  joinAfterAnswer: 1000,
} as const;
