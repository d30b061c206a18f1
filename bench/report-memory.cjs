// Preloaded into each measured Node process: tells the benchmark its peak resident memory, in KiB.
process.on('exit', () => process.stderr.write(`\npeak ${process.resourceUsage().maxRSS}\n`));
