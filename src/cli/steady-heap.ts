// Eight seconds after a start, V8 would stop a node's video for two full collections that free a few megabytes.
// It decides on that while the code loads, so this module must run before the rest is imported.
process.getBuiltinModule('node:v8').setFlagsFromString('--no-memory-reducer-for-small-heaps');
