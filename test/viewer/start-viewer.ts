import { bin, startNode } from '../harness/app';

/** `callspan view` on a free port. It is stopped when the test ends. */
export async function startViewer(args = [], options) {
  const viewer = startNode([bin, 'view', '--port', '0', ...args], options);
  const [url] = await viewer.waitFor(/http:\/\/127\.0\.0\.1:\d+/);
  return { ...viewer, url };
}
