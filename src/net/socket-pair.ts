import {Duplex} from 'node:stream';

/** Two ends of a connection inside this process. An end that is paused holds up the other's writes, as a socket does. */
export function socketPair(): [Duplex, Duplex] {
	const heldWrites = new Map<Duplex, () => void>();
	const end = (other: () => Duplex): Duplex =>
		new Duplex({
			read() {
				const done = heldWrites.get(this);
				heldWrites.delete(this);
				done?.();
			},
			write(chunk: Buffer, _encoding, done) {
				// Delivering on a later turn keeps either side from being re-entered, as with a real socket.
				setImmediate(() => {
					// The writer may use its bytes again once it hears `done`.
					if (other().destroyed || other().push(Buffer.from(chunk))) done();
					else heldWrites.set(other(), done);
				});
			},
			final(done) {
				other().push(null);
				done();
			},
			destroy(error, done) {
				other().destroy();
				done(error);
			},
		});
	const pair: [Duplex, Duplex] = [end(() => pair[1]), end(() => pair[0])];
	return pair;
}
