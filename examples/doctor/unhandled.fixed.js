// The chain in `checkout` ends in a catch.
async function charge(order) {
  throw new Error(`card declined for order ${order}`);
}

function checkout(order) {
  const paid = charge(order);
  paid.then(() => console.log('receipt sent')).catch((error) => console.log(error.message));
}

checkout(7);
