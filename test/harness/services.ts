import { execFile, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { promisify } from 'node:util';

const PROGRAMS = { PostgreSQL: 'initdb', Redis: 'redis-server' };
// Debian keeps PostgreSQL's server programs off the PATH.
const DEBIAN = '/usr/lib/postgresql';

function folderOf(program) {
  const versions = existsSync(DEBIAN) ? readdirSync(DEBIAN) : [];
  return [
    ...versions.map((version) => join(DEBIAN, version, 'bin')),
    ...process.env.PATH.split(delimiter),
  ].find((folder) => existsSync(join(folder, program)));
}

/**
 * Whether 'PostgreSQL' or 'Redis' is installed. If not, it says that their tests are skipped, or
 * throws when REQUIRE_SERVICES is set.
 */
export function hasService(name) {
  if (folderOf(PROGRAMS[name])) return true;
  const absent = `${name} is not installed (no ${PROGRAMS[name]} on the PATH)`;
  if (process.env.REQUIRE_SERVICES) throw new Error(`${absent}, and REQUIRE_SERVICES is set.`);
  process.stderr.write(`${absent}: skipping what needs it.\n`);
  return false;
}

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

async function serve(program, args, { ready, signal, ...options }) {
  const child = spawn(program, args, { ...options, env: { ...process.env, LC_ALL: 'C' } });
  const kill = () => child.kill(signal);
  process.once('exit', kill);
  const closed = once(child, 'close').finally(() => {
    process.off('exit', kill);
    rmSync(options.cwd, { recursive: true, force: true });
  });
  let log = '';
  await new Promise((resolve, reject) => {
    for (const stream of [child.stdout, child.stderr]) {
      stream.on('data', (text) => ready.test((log += text)) && resolve());
    }
    closed.then(() => reject(new Error(`${program} ended before it was ready:\n${log}`)), reject);
  });
  return async () => void (kill(), await closed);
}

/** An empty Redis on a free loopback port: `{ url, port, stop }`. */
export async function startRedis() {
  const cwd = mkdtempSync(join(tmpdir(), 'callspan-redis-'));
  const port = await freePort();
  const args = ['--bind', '127.0.0.1', '--port', String(port), '--save', ''];
  const ready = /ready to accept connections/i;
  const stop = await serve('redis-server', args, { cwd, ready, signal: 'SIGTERM' });
  return { url: `redis://127.0.0.1:${port}`, port, stop };
}

/** An empty PostgreSQL on a free loopback port, with no password: `{ url, port, stop }`. */
export async function startPostgres() {
  const cwd = mkdtempSync(join(tmpdir(), 'callspan-postgres-'));
  const options = { cwd };
  // PostgreSQL refuses to run as root.
  if (process.getuid?.() === 0) {
    const id = (flag) => Number(execFileSync('id', [flag, 'nobody'], { encoding: 'utf8' }));
    Object.assign(options, { uid: id('-u'), gid: id('-g') });
    chownSync(cwd, options.uid, options.gid);
  }
  const bin = folderOf('initdb');
  const init = '-D data -U postgres -A trust -E UTF8 --no-locale --no-sync'.split(' ');
  await promisify(execFile)(join(bin, 'initdb'), init, options);
  const port = await freePort();
  const args = ['-D', 'data', '-h', '127.0.0.1', '-p', String(port), '-k', '', '-F'];
  const ready = /ready to accept connections/;
  const stop = await serve(join(bin, 'postgres'), args, { ...options, ready, signal: 'SIGINT' });
  return { url: `postgres://postgres@127.0.0.1:${port}/postgres`, port, stop };
}

/** Starts those that are installed. `env` has POSTGRES_URL and REDIS_URL for the app. */
export async function startServices() {
  const postgres = hasService('PostgreSQL') ? await startPostgres() : undefined;
  const redis = hasService('Redis') ? await startRedis() : undefined;
  return {
    env: { POSTGRES_URL: postgres?.url ?? '', REDIS_URL: redis?.url ?? '' },
    stop: async () => void (await Promise.all([postgres?.stop(), redis?.stop()])),
  };
}
