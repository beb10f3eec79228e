import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { bin, runNode, startNode, writeApp } from '../harness/app';

// It runs until stdin closes, so it never outlives its test.
const IDLE = 'process.stdin.resume(); console.log("ready");';

describe.skipIf(process.platform === 'win32')('signals', () => {
  test.each(['SIGINT', 'SIGTERM', 'SIGHUP'])(
    '%s ends the app, then the command',
    async (signal) => {
      const run = startNode([bin, 'run', 'app.js'], { cwd: writeApp({ 'app.js': IDLE }) });
      await run.waitFor(/ready/);
      run.child.kill(signal);
      expect(await run.ended).toMatchObject({ code: null, signal });
    },
  );

  test.each(['SIGKILL', 'SIGUSR2'])("the app's death by %s is mirrored", async (signal) => {
    const cwd = writeApp({ 'app.js': `process.kill(process.pid, '${signal}')` });
    expect(await runNode([bin, 'run', 'app.js'], { cwd })).toMatchObject({ code: null, signal });
  });

  // Ctrl-C is a SIGINT to the terminal's foreground process group.
  test('each signal arrives once, whether sent to the command or to its whole group', async () => {
    const app = `for (const name of ['SIGINT', 'SIGTERM']) process.on(name, () => console.log(name));
      process.on('SIGUSR2', () => console.log('mark')); ${IDLE}`;
    const command = spawn(process.execPath, [bin, 'run', 'app.js'], {
      cwd: writeApp({ 'app.js': app }),
      detached: true,
    });
    onTestFinished(() => void command.stdin.destroy());
    let stdout = '';
    let expected = '';
    command.stdout.on('data', (text) => (stdout += text));
    const expectLine = (line) => {
      expected += `${line}\n`;
      return vi.waitFor(() => expect(stdout).toBe(expected), { timeout: 20_000 });
    };
    await expectLine('ready');
    for (const signal of ['SIGINT', 'SIGINT', 'SIGTERM']) {
      for (const target of [-command.pid, command.pid]) {
        process.kill(target, signal);
        await expectLine(signal);
        // Signals are passed on in order, so a second delivery would come before this one.
        command.kill('SIGUSR2');
        await expectLine('mark');
      }
    }
    command.stdin.end();
    expect(await once(command, 'close')).toEqual([0, null]);
  });
});
