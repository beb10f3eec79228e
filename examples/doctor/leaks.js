// The import finishes, but the program never ends.
//   callspan doctor examples/doctor/leaks.js
const { setTimeout: sleep } = require('node:timers/promises');

async function importOrders(orders) {
  let done = 0;
  setInterval(() => (process.title = `import ${done}/${orders.length}`), 100);
  for (const order of orders) {
    await sleep(order.items);
    done++;
  }
  console.log(`imported ${done} orders`);
}

importOrders([{ items: 20 }, { items: 30 }]).catch(console.error);
