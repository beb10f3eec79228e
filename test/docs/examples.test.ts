import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { hasService, startPostgres } from '../harness/services';
import { outline } from '../harness/spans';
import { INSTALL_TIMEOUT_MS } from '../package/project';
import { usePackedInstall } from './packed';
import { scenarios, withPostgres } from './scenarios';

// Bundlers and test runners start cold.
vi.setConfig({ testTimeout: 300_000 });

describe('from the packed package', () => {
  const play = usePackedInstall();

  test.each(Object.entries(scenarios))('%s', async (_, scenario) => {
    const result = await play(scenario);
    expect(result, result.stdout + result.stderr).toMatchObject({
      code: 0,
      stderr: '',
      ...scenario.promises,
    });
    scenario.check?.(result);
  });
});

describe.runIf(hasService('PostgreSQL'))("beside upstream's packages", () => {
  let postgres;
  let traceBesideUpstream;
  beforeAll(async () => {
    // Importing this installs them, if need be.
    ({ traceBesideUpstream } = await import('../sdk/beside-upstream'));
    postgres = await startPostgres();
  }, INSTALL_TIMEOUT_MS);
  afterAll(() => postgres?.stop());

  test.each(Object.entries(withPostgres))('%s', async (_, { files, flags, promises }) => {
    const result = await traceBesideUpstream(files, flags, { env: { URL: postgres.url } });
    expect({ ...result, spans: outline(result.spans) }).toMatchObject({
      code: 0,
      stderr: '',
      ...promises,
    });
  });
});
