import {baseCommands} from './base-commands.js';
import type {Command} from './command.js';
import {extensionCommands} from './extension-commands.js';
import {decode, encode, text16, trailing, type ValueOf} from './fields.js';
import {encodeMessage} from './messages.js';
import {describeStatus, RequestError, Status} from './status.js';

const table = {...baseCommands, ...extensionCommands};

export type CommandName = keyof typeof table;
export type RequestOf<N extends CommandName> = ValueOf<(typeof table)[N]['request']>;
export type ReplyOf<N extends CommandName> = ValueOf<(typeof table)[N]['reply']>;

/** Every command, by name. */
export const commands: {[N in CommandName]: Command<RequestOf<N>, ReplyOf<N>>} = table;

const namesByCode = new Map(Object.entries(commands).map(([name, {code}]) => [code, name as CommandName]));

/** The name of the command with this code, if there is one. */
export const commandName = (code: number): CommandName | undefined => namesByCode.get(code);

/** Whether a command is vconsole's own, which video-node does not know. */
export const isExtension = (name: CommandName): boolean => name in extensionCommands;

/** A whole CONTROL_REQUEST message. */
export function encodeRequest<N extends CommandName>(requestId: number, name: N, request: RequestOf<N>): Buffer {
	const {code, request: layout} = commands[name];
	return encodeMessage('controlRequest', {requestId, command: code, fields: encode(layout, request)});
}

/** A whole CONTROL_RESPONSE message that says OK. */
export function encodeReply<N extends CommandName>(requestId: number, name: N, reply: ReplyOf<N>): Buffer {
	return encodeMessage('controlResponse', {requestId, status: Status.ok, fields: encode(commands[name].reply, reply)});
}

// controller_cli reads GET_CONTROL's value whatever the status.
const fillerBytes = (name: CommandName | undefined): number => (name === 'getControl' ? 4 : 0);

/** A whole CONTROL_RESPONSE message that says no. Only a connection that has sent hello is given the reason. */
export function encodeFailure(
	requestId: number,
	name: CommandName | undefined,
	error: RequestError,
	hasSaidHello: boolean,
): Buffer {
	const status = error.status === Status.locked && !hasSaidHello ? Status.error : error.status;
	const reason = encode(trailing(text16), hasSaidHello ? error.message : undefined);
	const fields = Buffer.concat([Buffer.alloc(fillerBytes(name)), reason]);
	return encodeMessage('controlResponse', {requestId, status, fields});
}

/** The error in a reply that is not OK. */
export function decodeFailure(name: CommandName, status: number, fields: Buffer): RequestError {
	const reason = decode(trailing(text16), fields.subarray(fillerBytes(name)));
	return new RequestError(status, reason || describeStatus(status));
}
