process.on('exit', () =>
  console.log(JSON.stringify({ rssMiB: process.resourceUsage().maxRSS / 1024 })),
);
