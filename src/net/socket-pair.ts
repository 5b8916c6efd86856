import {Duplex} from 'node:stream';

/** Two ends of a connection inside this process, for a controller that lives beside its node. */
export function socketPair(): [Duplex, Duplex] {
	const end = (other: () => Duplex): Duplex =>
		new Duplex({
			read() {},
			write(chunk: Buffer, _encoding, done) {
				// Delivering on a later turn keeps either side from being re-entered, as with a real socket.
				setImmediate(() => {
					// The writer may use its bytes again once it hears `done`.
					if (!other().destroyed) other().push(Buffer.from(chunk));
					done();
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
