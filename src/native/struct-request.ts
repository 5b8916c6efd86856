import type {Abi} from './struct-types.js';
import type {Struct} from './struct.js';

/** An ioctl and the struct that it takes. Its number holds the struct's size, so it depends on the ABI. */
export type Request<T> = {struct: Struct<T>; numberOn(abi: Abi): number};

const declare =
	(direction: number) =>
	<T>(family: string, index: number, struct: Struct<T>): Request<T> => ({
		struct,
		numberOn: abi => ((direction << 30) | (struct.on(abi).size << 16) | (family.charCodeAt(0) << 8) | index) >>> 0,
	});

/** The kernel's `_IOW`. */
export const writes = declare(1);

/** The kernel's `_IOR`. */
export const reads = declare(2);

/** The kernel's `_IOWR`. */
export const exchanges = declare(3);
