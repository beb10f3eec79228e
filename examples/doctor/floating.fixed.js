// `register` waits for `save`.
const { setTimeout: sleep } = require('node:timers/promises');

async function save(user) {
  await sleep(10);
  console.log('saved', user);
}

async function register(user) {
  await save(user);
  console.log('done');
}

register('ada').catch(console.error);
