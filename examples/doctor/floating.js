// `register` does not wait for `save`, so it says "done" before the user is saved.
const { setTimeout: sleep } = require('node:timers/promises');

async function save(user) {
  await sleep(10);
  console.log('saved', user);
}

async function register(user) {
  save(user);
  console.log('done');
}

register('ada').catch(console.error);
