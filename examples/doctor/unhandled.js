// The chain in `checkout` has no catch, so a declined card ends the process.
async function charge(order) {
  throw new Error(`card declined for order ${order}`);
}

function checkout(order) {
  const paid = charge(order);
  void paid.then(() => console.log('receipt sent'));
}

checkout(7);
