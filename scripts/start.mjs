// `npm start`: the shop under `callspan run`, with any arguments as that command's options.
process.argv.splice(2, 0, 'run');
process.argv.push('examples/shop/demo.mjs');
await import('../dist/bin.js');
