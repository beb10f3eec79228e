// A scenario holds `files`, which surround a page's examples with what they leave to the reader,
// the `commands` to run, and what the page `promises`. Unless it says otherwise, the last command
// must exit with 0 and leave stderr empty.
import { example } from '../pages';
import { builds } from './builds';
import { commandLines } from './command-lines';
import { diagnostics } from './diagnostics';
import { requestValues } from './request-values';
import { testRunners } from './test-runners';
import { tracing } from './tracing';

export const scenarios = {
  ...commandLines,
  ...tracing,
  ...requestValues,
  ...diagnostics,
  ...builds,
  ...testRunners,
};

/** Scenarios that need upstream's packages and a PostgreSQL. */
export const withPostgres = {
  'opentelemetry.md: an instrumentation that is passed in takes its options': {
    files: {
      'app.js': `const pool = new (require('pg').Pool)({ connectionString: process.env.URL });
        async function findUser() { await pool.query('SELECT 1'); }
        pool.query('SELECT 0').then(findUser).then(() => pool.end());`,
      'tracing.js': example('opentelemetry', 'PgInstrumentation'),
    },
    flags: '--require ./tracing.js',
    promises: { spans: ['findUser', '  pg-pool.connect', '  pg.query:SELECT postgres'] },
  },
};

/** Examples that no scenario runs, each with the reason. */
export const notRun = [
  {
    text: example('babel', '@react-native/babel-preset'),
    reason:
      "It is for Metro and a phone. test/babel/hermes.test.ts installs React Native's preset, and runs the plugin beside it under Hermes.",
  },
];
