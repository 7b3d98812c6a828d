import { setImmediate, setTimeout } from 'node:timers/promises';
import type { AmiSettings } from '../asterisk/ami.js';
import type { AriSettings } from '../asterisk/ari.js';
import { Asterisk } from '../asterisk/asterisk.js';
import type { Spool } from '../spool/spool.js';
import type { CallControl, CallTags } from '../calls/control.js';
import type { CallSink } from '../calls/live/ports.js';
import { Controller } from '../calls/controller.js';
import type { KeySettings } from '../calls/pause/key-codes.js';
import type { PausePolicy } from '../calls/live/pause-policy.js';
import type { Rule } from '../calls/model/rules.js';
import { Trunks, patternOf } from '../calls/model/trunks.js';
import type { RulesFile } from '../settings/rules-file.js';
import { quietWithoutModule } from '../freepbx/removed-module.js';
import { ETC_DIR } from '../freepbx/site.js';
import type { Log } from '../lib/log.js';
import type { HoldPolicy } from '../calls/live/participants.js';

export interface ControlDeps {
  settings: AriSettings &
    AmiSettings &
    KeySettings &
    PausePolicy &
    HoldPolicy & { trunks?: string[]; pbxLinks: string[] };
  spool: Spool;
  persister: CallSink;
  rules?: RulesFile;
  log: Log;
}

const NO_RULES: Rule[] = [];

const sleep = (ms: number) => (ms > 0 ? setTimeout(ms) : setImmediate());

/** Starts the ARI app. It connects in the background, and never gives up. */
export function startControl({
  settings,
  spool,
  persister,
  rules,
  log,
}: ControlDeps): CallControl &
  CallTags & { rulesProblem(): string | null; trunks(): Trunks; close(): Promise<void> } {
  const pbx = new Asterisk(settings, spool, quietWithoutModule(log, ETC_DIR));
  const controller = new Controller({ spool, pbx, persister, log, sleep }, settings);
  pbx.connect(
    () => controller.connected(),
    (event) => controller.handle(event),
  );
  controller.tick();
  const ticker = setInterval(() => {
    controller.tick();
    void pbx.rules.update(rules?.current() ?? NO_RULES);
  }, 1000);
  const configured = new Trunks(patternOf(settings.trunks ?? []));
  return Object.assign(controller, {
    trunks: () => (pbx.trunks().areKnown ? pbx.trunks() : configured),
    rulesProblem: () => rules?.problem ?? pbx.rules.problem,
    async close() {
      clearInterval(ticker);
      await controller.finish();
      pbx.close();
    },
  });
}
