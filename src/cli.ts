#!/usr/bin/env node

if (process.argv[2] === 'node') await import('./cli/steady-heap.js');
await (await import('./cli/main.js')).main();
