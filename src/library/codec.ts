import {
	commandName,
	commands,
	decodeFailure,
	type CommandName,
	type ReplyOf,
	type RequestOf,
} from '../protocol/commands.js';
import {decode, type Field} from '../protocol/fields.js';
import {MessageReader} from '../protocol/framing.js';
import {decodeMessage, type Message, type PayloadOf} from '../protocol/messages.js';
import {Status} from '../protocol/status.js';

/**
 * Gives a function that takes the chunks of a connection, and calls `onMessage` for each message of a known type.
 * That function throws at a malformed message or one over `maxBytes`; close the connection then.
 */
export function createMessageReader(
	onMessage: (message: Message) => void,
	maxBytes: number = 64 * 2 ** 20,
): (chunk: Buffer) => void {
	const reader = new MessageReader(maxBytes, (type, payload) => {
		const message = decodeMessage(type, Buffer.from(payload));
		if (message) onMessage(message);
	});
	return chunk => reader.push(chunk);
}

type AnyRequest = {[N in CommandName]: {name: N; request: RequestOf<N>}}[CommandName];

/** The command in a `controlRequest`, or nothing if its code is unknown. */
export function decodeRequest({command, fields}: PayloadOf<'controlRequest'>): AnyRequest | undefined {
	const name = commandName(command);
	return name && ({name, request: decode(commands[name].request as Field<unknown>, fields)} as AnyRequest);
}

/** The fields of a `controlResponse` to the named command. Unless it says OK, throws an error with its `status`. */
export function decodeReply<N extends CommandName>(
	name: N,
	{status, fields}: PayloadOf<'controlResponse'>,
): ReplyOf<N> {
	if (status !== Status.ok) throw decodeFailure(name, status, fields);
	return decode(commands[name].reply, fields);
}
