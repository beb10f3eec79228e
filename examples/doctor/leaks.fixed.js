// leaks.js, with the interval cleared however the import ends.
const { setTimeout: sleep } = require('node:timers/promises');

async function importOrders(orders) {
  let done = 0;
  const progress = setInterval(() => (process.title = `import ${done}/${orders.length}`), 100);
  try {
    for (const order of orders) {
      await sleep(order.items);
      done++;
    }
  } finally {
    clearInterval(progress);
  }
  console.log(`imported ${done} orders`);
}

importOrders([{ items: 20 }, { items: 30 }]).catch(console.error);
