import {UsageError} from '../process.js';

export async function run(): Promise<number> {
	throw new UsageError('this mode is not built yet');
}
