import { expect, it } from 'vitest';
import { startCollector } from '../harness/collector';
import { outline } from '../harness/spans';
import { run, writeFiles } from './project';

const program = `
function price(item) {
  return item.length;
}
async function checkout() {
  await null;
  return trace.getTracer('app').startActiveSpan('by hand', (span) => {
    const total = price('book');
    span.end();
    return total;
  });
}
checkout().then(console.log);
`;

const apps = {
  'app.cjs': `const { trace } = require('@opentelemetry/api');${program}`,
  'app.mjs': `import { trace } from '@opentelemetry/api';${program}`,
};

/** The tests that an installed package must pass. `project()` is the folder it is installed in. */
export function itDoesTheMainJob(project) {
  it.each([
    ['--require', 'app.cjs'],
    ['--require', 'app.mjs'],
    ['--import', 'app.cjs'],
    ['--import', 'app.mjs'],
  ])("nests functions and the app's own spans with %s in %s", async (flag, app) => {
    writeFiles(project(), apps);
    const collector = await startCollector();
    const result = await run(project(), ['node', flag, 'callspan/register', app], collector.env);
    expect(result).toEqual({ stdout: '4\n', stderr: '' });
    expect(outline(collector.spans)).toEqual(['checkout', '  by hand', '    price']);
  });

  it('prints a tree with npx callspan run', async () => {
    writeFiles(project(), apps);
    // `--no` keeps npx from fetching a package of that name if ours has no command.
    const { stdout, stderr } = await run(project(), ['npx', '--no', 'callspan', 'run', 'app.mjs']);
    expect(stdout).toBe('4\n');
    expect(stderr).toMatch(/checkout[^]*by hand[^]*price.*app\.mjs:2/);
  });
}
