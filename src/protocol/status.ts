/** The status of a reply. `locked` goes only to a connection that has sent hello; others get `error`. */
export const Status = {ok: 0, error: 1, unknownCommand: 2, invalidParams: 3, notFound: 4, locked: 0x0100} as const;

/** A request that failed. A handler throws it, and the asking side gets it back. */
export class RequestError extends Error {
	constructor(
		readonly status: number,
		reason: string,
	) {
		super(reason);
	}
}

export const invalid = (reason: string): RequestError => new RequestError(Status.invalidParams, reason);
export const notFound = (reason: string): RequestError => new RequestError(Status.notFound, reason);
export const refused = (reason: string): RequestError => new RequestError(Status.error, reason);

/** What a status says when the node sends no reason with it. */
export function describeStatus(status: number): string {
	const texts: Record<number, string> = {
		[Status.error]: 'the node reported an error',
		[Status.unknownCommand]: 'the node does not know this command',
		[Status.invalidParams]: 'the node refused the arguments',
		[Status.notFound]: 'the node has no such device, control or stream',
		[Status.locked]: 'the node is locked',
	};
	return texts[status] ?? `the node answered with status ${status}`;
}
