/** What each move asks for, as the app would see it. */
export const MOVES = {
  'pause key': { wanted: 'paused', source: 'dtmf' },
  'resume key': { wanted: 'recording', source: 'dtmf' },
  'toggle key': { wanted: 'toggle', source: 'dtmf' },
  'pause routine': { wanted: 'paused', source: 'dialplan' },
  'resume routine': { wanted: 'recording', source: 'dialplan' },
  'stop routine': { wanted: 'stopped', source: 'dialplan' },
  'new leg': { wanted: 'recording', source: 'start' },
  'API pause': { wanted: 'paused', source: 'api' },
  'API lock': { wanted: 'paused', source: 'api', locks: true },
  'API resume': { wanted: 'recording', source: 'api' },
} as const;

export type Move = keyof typeof MOVES;

/** The state that these moves leave a recording call in. The dialplan and `transition` are both held to it. */
export const TRANSITIONS: [Move[], string][] = [
  [['pause key'], 'paused'],
  [['resume key'], 'recording'],
  [['pause key', 'pause key', 'resume key'], 'recording'],
  [['toggle key'], 'paused'],
  [['toggle key', 'toggle key'], 'recording'],
  [['API pause', 'toggle key'], 'recording'],
  [['API pause', 'resume key'], 'recording'],
  [['pause key', 'new leg'], 'paused'],
  [['new leg'], 'recording'],
  [['pause routine', 'resume routine'], 'recording'],
  [['pause routine', 'pause routine', 'resume routine'], 'recording'],
  [['pause routine', 'resume key'], 'recording'],
  [['pause key', 'resume routine'], 'recording'],
  [['pause key', 'pause routine', 'resume routine'], 'paused'],
  [['pause routine', 'API pause', 'resume routine'], 'paused'],
  [['pause routine', 'resume key', 'pause key', 'resume routine'], 'paused'],
  [['pause key', 'pause routine', 'resume routine', 'resume routine'], 'recording'],
  [['API lock', 'resume key'], 'paused, locked'],
  [['API lock', 'toggle key'], 'paused, locked'],
  [['API lock', 'pause key', 'resume routine'], 'paused, locked'],
  [['API lock', 'API resume'], 'recording'],
  [['API lock', 'API resume', 'pause key', 'resume key'], 'recording'],
  [['API lock', 'stop routine'], 'stopped, locked'],
  [['stop routine', 'resume key'], 'stopped'],
  [['stop routine', 'pause routine', 'resume routine'], 'stopped'],
  [['stop routine', 'new leg'], 'stopped'],
];

export const describeStep = ({ state, locked }) => (locked ? `${state}, locked` : state);
