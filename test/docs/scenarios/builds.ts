import { example } from '../pages';

export const cart = `export async function checkout(items) { return total(items); }
  function total(items) { return items.length; }`;

const server = {
  'src/tracing.js': example('bundlers', "serviceName: 'shop'"),
  'src/cart.js': cart,
  'src/index.js': `import './tracing.js'; import { checkout } from './cart.js'; checkout([]);`,
};
const shop = { resource: { 'service.name': 'shop' } };
const promises = { spans: ['checkout', '  total'], received: [shop, shop] };
const viteConfig = example('bundlers', '// vite.config.mjs');

export const builds = {
  'bundlers.md: a server that Vite builds is traced': {
    files: { ...server, 'vite.config.mjs': viteConfig },
    commands: ['npx vite build --ssr src/index.js', 'node dist/index.mjs'],
    promises,
  },
  'bundlers.md: a server that Rollup builds is traced': {
    files: {
      ...server,
      'rollup.config.mjs': viteConfig.replace("'callspan/vite'", "'callspan/rollup'"),
    },
    commands: ['npx rollup --config --input src/index.js --file app.mjs', 'node app.mjs'],
    promises,
  },
  'bundlers.md: a server that esbuild builds is traced': {
    files: { ...server, 'build.mjs': example('bundlers', '// build.mjs') },
    commands: ['node build.mjs', 'node dist/app.mjs'],
    promises,
  },
  'bundlers.md: a server that webpack builds is traced': {
    files: {
      ...server,
      'webpack.config.js': example('bundlers', '// webpack.config.js'),
      // Minifying is slow, and test/bundlers covers it.
      'build.js': `const config = { ...require('./webpack.config.js'), target: 'node', mode: 'none' };
        require('webpack')(config, (error, stats) => {
          if (error || stats.hasErrors()) throw error ?? new Error(String(stats));
        });`,
    },
    commands: ['node build.js', 'node dist/main.js'],
    promises,
  },
};
