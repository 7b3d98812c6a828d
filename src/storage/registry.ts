import { recordingKeysAtEnd } from '../db/calls/recording-keys.js';
import type { Database } from '../db/database.js';
import { reasonOf } from '../lib/errors.js';
import { areTheSame, hasMarker, holdsAudio, markersOf, putMarker } from './markers.js';
import type { AudioStorage } from './storage.js';

/** A storage that may hold audio. It has `storage` if it can be reached, or else `reason`. */
export interface Place {
  url: string;
  id: string;
  storage?: AudioStorage;
  reason?: string;
}

export interface StorageRegistryDeps {
  database: Database;
  storage: AudioStorage;
  /** Recordings are there unless STORAGE_URL is set, so it is always looked at. */
  dataFolder: AudioStorage;
  open(url: string): Promise<AudioStorage>;
}

/** Stands for the storage that was in use before callreel kept a list of them. */
export const UNKNOWN_URL = 'unknown';

const SAMPLE = 10;
const FRESH_MS = 1000;

/** Remembers every storage that has been in use, so that a deletion reaches them all and a changed setting is noticed. */
export class StorageRegistry {
  #last?: { at: number; places: Promise<Place[]> };
  readonly #isAlias = new Map<string, boolean>();

  constructor(private readonly deps: StorageRegistryDeps) {}

  /** Every place, this host's own storage first. It registers that one, and rejects if it is down or not mounted. */
  places(): Promise<Place[]> {
    if (this.#last && performance.now() - this.#last.at < FRESH_MS) return this.#last.places;
    const last = (this.#last = { at: Infinity, places: this.#look() });
    last.places.then(
      () => (last.at = performance.now()),
      () => (last.at = -Infinity),
    );
    return last.places;
  }

  async others(): Promise<Place[]> {
    return (await this.places()).filter(({ storage }) => storage !== this.deps.storage);
  }

  async add(storage: AudioStorage): Promise<void> {
    await this.#add(storage);
    this.#last = undefined;
  }

  /** False if there is no such storage. This host's own is registered again at its next use. */
  async forget(url: string): Promise<boolean> {
    const db = await this.deps.database.ready();
    this.#last = undefined;
    return Boolean(await db.deleteFrom('storages').where('url', '=', url).returning('id').executeTakeFirst());
  }

  async #look(): Promise<Place[]> {
    const { database, storage, dataFolder } = this.deps;
    const db = await database.ready();
    const read = () => db.selectFrom('storages').selectAll().orderBy('url').execute();
    if (dataFolder.url !== storage.url && (await holdsAudio(dataFolder))) await this.#add(dataFolder);
    const ids = await this.#register(await read());

    const places: Place[] = ids.map((id) => ({ url: storage.url, id, storage }));
    for (const row of await read()) {
      const isOurs = ids.includes(row.id);
      if (isOurs && row.url === storage.url) continue;
      const other = await this.#reach(row);
      if (!other.storage) {
        // With our marker, it is our storage as another host sees it, or before it was moved.
        if (!isOurs) places.push(other);
      } else if (!(await holdsAudio(other.storage))) {
        await db.deleteFrom('storages').where('url', '=', row.url).where('id', '=', row.id).execute();
      } else if (!isOurs || !(await this.#isOurAlias(other.storage))) places.push(other);
    }
    return places;
  }

  async #register(rows: Place[]): Promise<string[]> {
    const { storage } = this.deps;
    const ids = await markersOf(storage);
    const known = rows.find(({ url }) => url === storage.url);
    if (ids.length === 0) {
      if (known && !(await this.#holdsSample('oldest')))
        throw new Error(`${storage.url} has none of its recordings: is it mounted?`);
      if (rows.length === 0 && !(await this.#holdsSample('newest')))
        await this.#insert(UNKNOWN_URL, UNKNOWN_URL);
      ids.push(await putMarker(storage, known?.id));
    }
    for (const id of ids) {
      if (!rows.some((row) => row.url === storage.url && row.id === id)) await this.#insert(storage.url, id);
    }
    return ids;
  }

  async #holdsSample(end: 'oldest' | 'newest'): Promise<boolean> {
    const keys = await recordingKeysAtEnd(await this.deps.database.ready(), end, SAMPLE);
    for (const key of keys) if (await this.deps.storage.holds(key)) return true;
    return keys.length === 0;
  }

  async #reach(row: Place): Promise<Place> {
    if (row.url === UNKNOWN_URL)
      return { ...row, reason: 'the storage setting has changed from an unknown one' };
    try {
      const storage = await this.deps.open(row.url);
      if (await hasMarker(storage, row.id)) return { ...row, storage };
      return { ...row, reason: `${row.url} is not mounted, or is on another host` };
    } catch (error) {
      return { ...row, reason: reasonOf(error) };
    }
  }

  /** Otherwise it is a copy, made with its marker. */
  async #isOurAlias(other: AudioStorage): Promise<boolean> {
    const isAlias = this.#isAlias.get(other.url) ?? (await areTheSame(this.deps.storage, other));
    this.#isAlias.set(other.url, isAlias);
    return isAlias;
  }

  async #add(storage: AudioStorage): Promise<void> {
    const [id = await putMarker(storage)] = await markersOf(storage);
    await this.#insert(storage.url, id);
  }

  async #insert(url: string, id: string): Promise<void> {
    const insert = (await this.deps.database.ready()).insertInto('storages').values({ url, id });
    await insert.onConflict((conflict) => conflict.doNothing()).execute();
  }
}

/** What to tell the admin of another storage. */
export function warningAbout({ url, reason }: Place): string {
  if (!reason)
    return `recordings are still in ${url}, which is no longer the storage: run "callreel migrate --remove-source" to move them`;
  const remedy = url === UNKNOWN_URL ? 'Run "callreel migrate --from OLD_URL"' : 'Make it reachable';
  return `${reason}, so no deletion can finish. ${remedy}, or if it is gone, run "callreel migrate --forget ${url}"`;
}
