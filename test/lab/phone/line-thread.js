import { parentPort } from 'node:worker_threads';
import { register } from 'tsx/esm/api';

register();
const { Line } = await import('./line.ts');
const { favour } = await import('../priority.ts');

favour();
const lines = new Map();

parentPort.on('message', async ({ id, options, request, method, args }) => {
  const forward = (packet, atMs) => parentPort.postMessage({ id, packet, atMs });
  if (options) return void lines.set(id, new Line(options, forward));
  const result = lines.get(id)?.[method](...args);
  if (method === 'close') lines.delete(id);
  parentPort.postMessage({ request, result: await result });
});
parentPort.postMessage({});
