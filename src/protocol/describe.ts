import {WireError} from './bytes.js';
import {commandName, commands} from './commands.js';
import {decode, type Field} from './fields.js';
import {nameOf} from './formats.js';
import {decodeMessage, StreamEvent} from './messages.js';
import {Status} from './status.js';

const snakeCase = (name: string): string => name.replaceAll(/[A-Z]/g, letter => `_${letter.toLowerCase()}`);
/** A message's or a command's name as the protocol spells it. */
export const constantCase = (name: string): string => snakeCase(name).toUpperCase();
const hex = (code: number): string => `0x${code.toString(16).padStart(4, '0')}`;

// The names that the published protocol gives these fields.
const wireNames: Record<string, string> = {codec: 'format', data: 'bytes', fields: 'bytes'};

function describeValue(value: unknown): string {
	if (Buffer.isBuffer(value)) return String(value.length);
	if (Array.isArray(value)) return `[${value.map(item => describeValue(item)).join(', ')}]`;
	if (typeof value === 'object' && value) return `{${describeFields(value)}}`;
	return typeof value === 'string' ? JSON.stringify(value) : String(value);
}

function describeFields(fields: object): string {
	return Object.entries(fields)
		.map(([key, value]) => `${wireNames[key] ?? snakeCase(key)}=${describeValue(value)}`)
		.join(' ');
}

function describeKnown(type: number, bytes: Buffer): string {
	const message = decodeMessage(type, bytes);
	if (!message) return `UNKNOWN type=${hex(type)} bytes=${bytes.length}`;
	const title = constantCase(message.name);
	switch (message.name) {
		case 'controlRequest': {
			const {requestId, command, fields} = message.payload;
			const name = commandName(command);
			const head = `${title} request_id=${requestId}`;
			if (!name) return `${head} command=${hex(command)} bytes=${fields.length}`;
			return `${head} ${constantCase(name)} ${describeFields(decode(commands[name].request as Field<object>, fields))}`;
		}

		case 'controlResponse': {
			const {requestId, status, fields} = message.payload;
			return `${title} request_id=${requestId} ${constantCase(nameOf(Status, status))} bytes=${fields.length}`;
		}

		case 'streamEvent': {
			const {streamId, event} = message.payload;
			return `${title} stream_id=${streamId} ${constantCase(nameOf(StreamEvent, event))}`;
		}

		default:
			return `${title} ${describeFields(message.payload)}`;
	}
}

/** Any message as one line, however malformed. */
export function describeMessage(type: number, payload: Buffer): string {
	try {
		return describeKnown(type, payload).trimEnd();
	} catch (error) {
		if (!(error instanceof WireError)) throw error;
		return `MALFORMED type=${hex(type)} bytes=${payload.length}: ${error.message}`;
	}
}
