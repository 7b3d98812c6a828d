/** What each move asks for, as the app would see it. */
export const MOVES = {
  'pause key': { wanted: 'paused', source: 'dtmf' },
  'resume key': { wanted: 'recording', source: 'dtmf' },
  'toggle key': { wanted: 'toggle', source: 'dtmf' },
  'pause routine': { wanted: 'paused', source: 'dialplan' },
  'resume routine': { wanted: 'recording', source: 'dialplan' },
  'stop routine': { wanted: 'stopped', source: 'dialplan' },
  'new leg': { wanted: 'recording', source: 'start' },
  'API pause': { wanted: 'paused', source: 'api', owner: 'crm' },
  'API lock': { wanted: 'paused', source: 'api', owner: 'crm', locks: true },
  'API resume': { wanted: 'recording', source: 'api', owner: 'crm' },
  'API force': { wanted: 'recording', source: 'api', owner: 'crm' },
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
  [['pause key', 'API resume'], 'recording'],
  [['pause key', 'API pause', 'API resume'], 'paused'],
  [['API pause', 'pause key', 'API resume'], 'paused'],
  [['API pause', 'API resume', 'pause key', 'API resume'], 'paused'],
  [['pause key', 'API pause', 'API force'], 'recording'],
  [['API lock', 'resume key', 'API resume'], 'recording'],
  [['API lock', 'pause key', 'API resume'], 'paused'],
  [['API lock', 'pause key', 'API resume', 'resume key'], 'recording'],
  [['pause routine', 'API pause', 'API resume'], 'paused'],
  [['pause routine', 'API pause', 'API resume', 'resume routine'], 'recording'],
  [['pause routine', 'API lock', 'resume routine', 'API resume'], 'recording'],
  [['API lock', 'stop routine'], 'stopped, locked'],
  [['stop routine', 'resume key'], 'stopped'],
  [['stop routine', 'pause routine', 'resume routine'], 'stopped'],
  [['stop routine', 'new leg'], 'stopped'],
];

export const describeStep = ({ state, locked }) => (locked ? `${state}, locked` : state);
