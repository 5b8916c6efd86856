#!/usr/bin/env node

// Eight seconds after a start, V8 would stop a node's video for two full collections that free next to nothing.
// It decides on that while the code loads, so this comes before any import.
if (process.argv[2] === 'node')
	process.getBuiltinModule('node:v8').setFlagsFromString('--no-memory-reducer-for-small-heaps');

await (await import('./cli/main.js')).main();
