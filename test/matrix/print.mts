// `npm run matrix`: how many of four concurrent requests keep their own context, by pattern.
import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { startServices } from '../harness/services';
import { installUpstream } from '../peers/upstream';

const app = fileURLToPath(new URL('fixtures/required.cjs', import.meta.url));
const upstream = installUpstream();
const services = await startServices();

async function measure(register, settings) {
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^(OTEL_|CALLSPAN_|NODE_OPTIONS$)/.test(name),
  );
  const { stdout } = await promisify(execFile)(
    process.execPath,
    ['--require', register, app, 'request'],
    {
      env: { ...Object.fromEntries(inherited), ...services.env, ...settings },
      timeout: 120_000,
      maxBuffer: 2 ** 28,
    },
  );
  return JSON.parse(stdout.split('\n').find((line) => line.startsWith('{"')));
}

try {
  // With no exporter, upstream's SDK makes no spans at all.
  const theirs = await measure(upstream.register, {
    ...upstream.env,
    OTEL_TRACES_EXPORTER: 'console',
  });
  const ours = await measure('callspan/register', {
    OTEL_TRACES_EXPORTER: 'none',
  });
  const names = Object.keys(ours);
  const total = (results) => names.filter((name) => results[name].right === 4).length;
  const rows = [
    [`Node ${process.versions.node}`, `upstream ${upstream.version}`, 'callspan'],
    ...names.map((name) => [name, `${theirs[name].right}/4`, `${ours[name].right}/4`]),
    ['all four right', ...[theirs, ours].map((it) => `${total(it)} of ${names.length}`)],
  ];
  const widths = rows[0].map((_, at) => Math.max(...rows.map((row) => row[at].length)));
  const rule = widths.map((width) => '-'.repeat(width));
  for (const row of rows.toSpliced(1, 0, rule)) {
    console.log(`| ${row.map((cell, at) => cell.padEnd(widths[at])).join(' | ')} |`);
  }
} finally {
  await services.stop();
}
