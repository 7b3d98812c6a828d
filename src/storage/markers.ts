import { randomUUID } from 'node:crypto';
import { type AudioStorage, readHead } from './storage.js';
import { digestOf } from '../lib/digest.js';

/** A marker is an empty file that tells a storage from another at the same address, such as a bare mount point. */
const FOLDER = 'recordings/.storage-id';

export const isMarker = (key: string) => key.startsWith(`${FOLDER}/`);

/** Hosts that start together may each have made one. */
export async function markersOf(storage: AudioStorage): Promise<string[]> {
  const ids = [];
  for await (const key of storage.list(FOLDER)) ids.push(key.slice(FOLDER.length + 1));
  return ids;
}

export const hasMarker = (storage: AudioStorage, id: string) => storage.holds(`${FOLDER}/${id}`);

export async function putMarker(storage: AudioStorage, id: string = randomUUID()): Promise<string> {
  await storage.put(`${FOLDER}/${id}`, '/dev/null', await digestOf(readHead('/dev/null', 0)));
  return id;
}

/** Whether two addresses lead to one storage, as a symbolic link or a second mount does. */
export async function areTheSame(one: AudioStorage, other: AudioStorage): Promise<boolean> {
  const probe = await putMarker(one);
  return hasMarker(other, probe).finally(() => one.remove(`${FOLDER}/${probe}`));
}

export async function* audioKeysOf(storage: AudioStorage): AsyncGenerator<string> {
  for (const folder of ['recordings', 'segments']) {
    for await (const key of storage.list(folder)) if (!isMarker(key)) yield key;
  }
}

export async function holdsAudio(storage: AudioStorage): Promise<boolean> {
  for await (const key of audioKeysOf(storage)) if (key) return true;
  return false;
}
