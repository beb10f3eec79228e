import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { afterAll, beforeAll, onTestFinished } from 'vitest';

const PROGRAMS = ['chromium', 'chromium-browser', 'google-chrome'];
// Left to itself, Chromium calls its maker's servers.
const FLAGS = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost',
];

function findChromium() {
  const { CHROMIUM_PATH, PATH } = process.env;
  if (CHROMIUM_PATH) {
    if (existsSync(CHROMIUM_PATH)) return CHROMIUM_PATH;
    throw new Error(`CHROMIUM_PATH names ${CHROMIUM_PATH}, which does not exist.`);
  }
  const folders = PATH.split(delimiter);
  return PROGRAMS.flatMap((name) => folders.map((folder) => join(folder, name))).find(existsSync);
}

/**
 * Whether there is a Chromium. If not, it says that its tests are skipped, or throws when
 * REQUIRE_SERVICES is set.
 */
export function hasChromium() {
  if (findChromium()) return true;
  const absent = 'Chromium is not installed (none on the PATH, and no CHROMIUM_PATH)';
  if (process.env.REQUIRE_SERVICES) throw new Error(`${absent}, and REQUIRE_SERVICES is set.`);
  process.stderr.write(`${absent}: skipping what needs it.\n`);
  return false;
}

/**
 * Starts one Chromium for a `describe.skipIf(!hasChromium())` block. Returns a function that gives
 * a Playwright page with a profile of its own, which is closed when the test ends.
 */
export function useChromium() {
  let browser;
  beforeAll(async () => {
    const { chromium } = await import('playwright-core');
    browser = await chromium.launch({ executablePath: findChromium(), args: FLAGS });
  });
  afterAll(() => browser?.close());
  return async (options) => {
    const profile = await browser.newContext(options);
    onTestFinished(() => profile.close());
    return profile.newPage();
  };
}
