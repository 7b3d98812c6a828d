import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Endpoint, Pbx } from '../lab/pbx.js';
import { Phone, type IncomingCall } from '../lab/phone.js';
import { until } from '../lab/wait.js';

export const ROLES = [
  'customer',
  'agent1',
  'agent2',
  'outsider',
  'guest',
  'supervisor',
  'colleague',
] as const;
export type Role = (typeof ROLES)[number];

const ON_TRUNKS: Role[] = ['customer', 'outsider', 'guest'];

const WAIT = { timeoutMs: 5000 };

/** The phones and the context that one flow at a time uses. */
export class Slot {
  readonly name: string;
  private readonly announcements: string;

  static async create(pbx: Pbx, index: number): Promise<Slot> {
    const phones = {} as Record<Role, Phone>;
    for (const [place, role] of ROLES.entries()) {
      // Each party's packets are numbered behind the last one's, which makes Debian's Asterisk 22 drop its voice.
      phones[role] = await Phone.create(role, { firstSequence: 30_000 - place * 5000 });
    }
    return new Slot(pbx, index, phones);
  }

  private constructor(
    readonly pbx: Pbx,
    private readonly index: number,
    readonly phones: Record<Role, Phone>,
  ) {
    this.name = `slot${index}`;
    this.announcements = join(pbx.dir, `${this.name}.txt`);
    writeFileSync(this.announcements, '');
  }

  get endpoints(): Endpoint[] {
    // Asterisk reuses ports, so an address for each slot keeps a late packet out of another flow's call.
    const options = {
      media_address: `127.0.1.${this.index + 1}`,
      named_call_group: this.name,
      named_pickup_group: this.name,
    };
    return ROLES.map((role) => ({
      name: `${this.name}-${role}`,
      context: this.name,
      phone: this.phones[role],
      options,
    }));
  }

  get trunks(): string[] {
    return ON_TRUNKS.map((role) => `${this.name}-${role}`);
  }

  fill(template: string): string {
    return template
      .replaceAll('<slot>', this.name)
      .replaceAll('<space>', String(701 + this.index))
      .replaceAll('<announcements>', this.announcements);
  }

  /** Passes over calls that a broken flow left unanswered. */
  async incoming(role: Role): Promise<IncomingCall> {
    const leg = await this.phones[role].incoming(WAIT);
    return leg.state === 'ended' ? this.incoming(role) : leg;
  }

  forgetAnnouncements(): void {
    writeFileSync(this.announcements, '');
  }

  /** What the dialplan has announced on that subject during this move. */
  async announced(subject: string): Promise<string> {
    const find = () => new RegExp(`^${subject}=(.*)\n`, 'm').exec(readFileSync(this.announcements, 'utf8'));
    return (await until(`the dialplan to announce "${subject}"`, find, WAIT))[1];
  }

  async channel(role: Role): Promise<string> {
    const names = (await this.channels()).filter((name) => name.startsWith(`PJSIP/${this.name}-${role}-`));
    if (names.length !== 1) throw new Error(`The ${role} has ${names.length} channels`);
    return names[0];
  }

  async hangUpChannels(): Promise<void> {
    for (const name of await this.channels()) await this.pbx.cli(`channel request hangup ${name}`);
  }

  async untilIdle(): Promise<void> {
    const isIdle = async () => (await this.channels()).length === 0;
    await until('every channel to end', isIdle, { ...WAIT, intervalMs: 100 });
  }

  async close(): Promise<void> {
    await Promise.all(Object.values(this.phones).map((phone) => phone.close()));
  }

  private async channels(): Promise<string[]> {
    const listing = await this.pbx.cli('core show channels concise');
    return listing.match(new RegExp(`^[^!\n]*[/@]${this.name}-[^!\n]*`, 'gm')) ?? [];
  }
}
