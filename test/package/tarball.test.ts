import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it, vi } from 'vitest';
import { root } from '../harness/app';
import { itDoesTheMainJob } from './main-job';
import {
  emptyFolder,
  INSTALL_TIMEOUT_MS,
  pack,
  projectWith,
  run,
  tool,
  writeFiles,
} from './project';

vi.setConfig({ testTimeout: INSTALL_TIMEOUT_MS, hookTimeout: INSTALL_TIMEOUT_MS });

const filesUnder = (folder) =>
  readdirSync(folder, { recursive: true }).filter((file) => statSync(join(folder, file)).isFile());

let tarball;
beforeAll(async () => void (tarball = await pack(root)));

describe.each(['1.9', '1.10'])('beside @opentelemetry/api %s', (version) => {
  let project;
  beforeAll(async () => {
    project = await projectWith(tarball, `@opentelemetry/api@~${version}.0`);
  });
  itDoesTheMainJob(() => project);
});

describe("in pnpm's layout, with nothing hoisted", () => {
  let project;
  beforeAll(async () => {
    project = emptyFolder({ 'package.json': '{"name":"app","private":true}' });
    await run(project, [
      tool('pnpm'),
      'add',
      '--config.hoist=false',
      '--store-dir',
      emptyFolder(),
      tarball,
      '@opentelemetry/api@1',
    ]);
  });
  itDoesTheMainJob(() => project);
});

describe('the tarball', () => {
  let project;
  let installed;
  beforeAll(async () => {
    project = await projectWith(tarball, '@types/node@20');
    installed = join(project, 'node_modules/callspan');
  });

  it('is clean by publint', () => run(root, [tool('publint'), 'run', tarball, '--strict']));

  it('is clean by arethetypeswrong', () =>
    run(root, [tool('attw'), tarball, '--no-definitely-typed']));

  it('names no path of the machine that built it', () => {
    const read = (file) => readFileSync(join(installed, file), 'utf8');
    expect(filesUnder(installed).filter((file) => read(file).includes(root))).toEqual([]);
  });

  it('has the licence of every package whose code it holds', () => {
    const read = (file) => readFileSync(join(installed, 'dist', file), 'utf8');
    // esbuild heads each module with a comment that gives its path.
    const heading = /^\/\/ .*node_modules\/((?:@[^/]+\/)?[^/]+)/gm;
    const bundled = filesUnder(join(installed, 'dist')).flatMap((file) =>
      [...read(file).matchAll(heading)].map((match) => match[1]),
    );
    expect(bundled).toContain('@opentelemetry/core');
    const notices = read('THIRD-PARTY-NOTICES.txt');
    expect(bundled.filter((name) => !notices.includes(`\n${name} `))).toEqual([]);
    expect(notices).toContain('Apache License');
  });

  const consumer = `
    import 'callspan/register';
    import { context } from '@opentelemetry/api';
    import { CallspanContextManager, NodeSDK } from 'callspan';
    import esbuild from 'callspan/esbuild';
    import rollup from 'callspan/rollup';
    import vite from 'callspan/vite';
    import webpack from 'callspan/webpack';

    export const plugins = [esbuild(), rollup(), vite({ excludeKinds: ['getter'] }), webpack()];
    // @ts-expect-error
    vite({ include: 'src' });

    context.setGlobalContextManager(new CallspanContextManager());
    export const sdk = new NodeSDK({
      serviceName: 'shop',
      traceExporter: {
        export(spans, done) {
          // @ts-expect-error The bundled packages' types are really there, and not \`any\`.
          spans[0].noSuchField;
          done({ code: 0 });
        },
        shutdown: async () => {},
      },
    });
    sdk.start();
    export const stopped: Promise<void> = sdk.shutdown();
    // @ts-expect-error
    new NodeSDK({ serviceName: 1 });
  `;
  const acrossFormats = `
    import type { NodeSDK } from 'callspan';
    import { sdk } from './consumer.cjs';
    export const sameClass: NodeSDK = sdk;
  `;

  it.each([
    ['node10', 'commonjs', { 'consumer.ts': consumer }],
    ['bundler', 'esnext', { 'consumer.ts': consumer }],
    [
      'node16',
      'node16',
      { 'consumer.cts': consumer, 'consumer.mts': consumer, 'across.mts': acrossFormats },
    ],
  ])(
    'compiles strictly under %s resolution, without skipLibCheck',
    async (resolution, module, files) => {
      writeFiles(project, files);
      const flags = `--strict --noEmit --noUncheckedSideEffectImports --target es2022 --lib es2022 --module ${module} --moduleResolution ${resolution}`;
      await run(project, [tool('tsc'), ...flags.split(' '), ...Object.keys(files)]);
    },
  );

  it('keeps the documentation in its declarations', () => {
    const types = join(installed, 'dist/types');
    const text = filesUnder(types).map((file) => readFileSync(join(types, file), 'utf8'));
    expect(text.join('')).toMatch(/\*\/\ndeclare class NodeSDK\b/);
  });
});

it('packs again without touching dist/, which other tests are running from', async () => {
  const dist = join(root, 'dist');
  const written = () => filesUnder(dist).map((file) => [file, statSync(join(dist, file)).mtimeMs]);
  const before = written();
  await pack(root);
  expect(written()).toEqual(before);
});
