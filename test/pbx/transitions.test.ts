import { describe, expect, test } from '@jest/globals';
import { Spool } from '../../src/spool/spool.js';
import { labVersions } from '../lab/asterisk-install.js';
import { describeStep, TRANSITIONS } from '../unit/calls/transition-table.js';
import { INBOUND, Installation } from './installation.js';
import { note } from './steps.js';

/** Each is run on the recorded leg, as a feature hook or an IVR would run it. */
const ROUTINES = {
  'pause key': 'callreel-key,paused,1',
  'resume key': 'callreel-key,recording,1',
  'toggle key': 'callreel-key,toggle,1',
  'pause routine': 'callreel-pause,s,1',
  'resume routine': 'callreel-resume,s,1',
  'stop routine': 'callreel-stop,s,1',
  'new leg': 'callreel-begin,record,1',
};
/** Asterisk sets this before it runs a hook. */
const PRESSED_BY_AGENT = 'Set(DYNAMIC_WHO_ACTIVATED=PJSIP/agent-00000001)';
const COMMANDS = {
  'API pause': 'pause',
  'API lock': 'pause?lock=true',
  'API resume': 'resume',
  'API force': 'resume?force=true',
};

describe.each(labVersions)("the dialplan's transitions on Asterisk %i", (version) => {
  const installation = new Installation(version);

  for (const [moves, expected] of TRANSITIONS) {
    const steps = moves.flatMap((move, index) =>
      move in ROUTINES ? `Gosub(${ROUTINES[move]})` : [note(`move${index}`, ''), 'Read(key,,1)'],
    );
    const dialplan = { in: [INBOUND, 'Answer()', PRESSED_BY_AGENT, ...steps, note('done', ''), 'Wait(20)'] };

    installation.scene(`${moves.join(', ')} leaves a call ${expected}`, { dialplan }, async (scene) => {
      const customer = scene.begin('customer', 'in');
      await customer.answered;
      for (const [index, move] of moves.entries()) {
        if (!(move in COMMANDS)) continue;
        await scene.noted(`move${index}`);
        expect((await scene.command(COMMANDS[move])).status).toBe(200);
        await customer.press('5');
      }
      await scene.noted('done');

      const { steps } = new Spool(installation.app.settings.SPOOL_DIR).read(await scene.id());
      expect(describeStep(steps.at(-1))).toBe(expected);
      expect(await scene.recorders()).toBe(expected === 'recording' ? 1 : 0);
      await customer.hangup();
    });
  }

  describe('afterwards', () => {
    test('nothing is left on the PBX', () => installation.expectNothingLeft());
  });
});
