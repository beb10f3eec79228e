process.on('exit', () =>
  console.log(JSON.stringify({ rssMiB: process.memoryUsage.rss() / 2 ** 20 })),
);
