import { bin, runNode, writeApp } from '../harness/app';

/** Runs `callspan doctor --json` in `cwd`, or in a new app if given files. */
export async function runDoctor(app, args, env) {
  const cwd = typeof app === 'string' ? app : writeApp(app);
  const run = await runNode([bin, 'doctor', '--json', ...args], { cwd, env });
  return { ...run, cwd, findings: JSON.parse(run.stdout).findings };
}

/** Such as `floating app.js:3`. */
export const places = (findings) =>
  findings.map(
    ({ kind, frames: [top] }) => `${kind} ${top?.file.replace(/.*\//, '')}:${top?.line}`,
  );
