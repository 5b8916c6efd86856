// Node's modules that take milliseconds to load, and that most runs never use.

export const childProcess = (): typeof import('node:child_process') => process.getBuiltinModule('node:child_process');
export const readline = (): typeof import('node:readline') => process.getBuiltinModule('node:readline');
export const workerThreads = (): typeof import('node:worker_threads') =>
	process.getBuiltinModule('node:worker_threads');
