// System V shared memory, which is what XShm takes. It needs no Xlib, so a node may import it.
import {getSystemErrorName} from 'node:util';
import koffi from 'koffi';
import {lastErrno, libc} from '../libc.js';

const get = libc.func('int shmget(int key, size_t size, int flags)');
const attach = libc.func('intptr_t shmat(int id, void *address, int flags)');
const detach = libc.func('int shmdt(uintptr_t address)');
const control = libc.func('int shmctl(int id, int command, void *status)');
const IPC = {PRIVATE: 0, RMID: 0, CREAT: 0o1000};

/** Memory that other processes see too. Touching `bytes`, or any view of it, after `detach` crashes the process. */
export type Segment = {id: number; address: bigint; bytes: Buffer; detach(): void};

const failure = (): Error =>
	new Error(`there is no shared memory for the screen's picture (${getSystemErrorName(-lastErrno())})`);

/** Maps a segment that exists. */
export function attachSegment(id: number, length: number): Segment {
	const result = BigInt(attach(id, null, 0) as number | bigint);
	if (result === -1n) throw failure();
	const address = BigInt.asUintN(koffi.sizeof('intptr_t') * 8, result);
	return {id, address, bytes: Buffer.from(koffi.view(address, length)), detach: () => void detach(address)};
}

/** A segment that only this user can map, and that goes with the last process that has it, however that ends. */
export function createSegment(length: number): Segment {
	const id = get(IPC.PRIVATE, length, IPC.CREAT | 0o600) as number;
	if (id < 0) throw failure();
	try {
		return attachSegment(id, length);
	} finally {
		// Linux lets others attach a segment that is marked for removal.
		control(id, IPC.RMID, null);
	}
}
