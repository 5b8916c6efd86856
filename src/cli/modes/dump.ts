import fs from 'node:fs';
import net from 'node:net';
import {formatAddress, isThisMachine, plainHost} from '../../base/address.js';
import {reasonOf} from '../../base/errors.js';
import {printable} from '../../base/text/sanitize.js';
import type {Config} from '../../config/config.js';
import {listenOn} from '../../net/listener.js';
import {logOf} from '../../node/modules/record/files.js';
import {commandName, commands} from '../../protocol/commands.js';
import {describeMessage} from '../../protocol/describe.js';
import {MessageReader} from '../../protocol/framing.js';
import {readLog} from '../../protocol/message-log.js';
import {encodeMessage, messages} from '../../protocol/messages.js';
import {Status} from '../../protocol/status.js';
import type {Invocation} from '../command-line.js';
import {outputClosedSignal, print, printError, signalled} from '../process.js';

/** Prints messages, decoded, one a line: those that come to a port, or those in a recording's log. */
export async function run(invocation: Invocation): Promise<number> {
	if (invocation.argument !== undefined) return dumpLog(logOf(invocation.argument));
	const {config} = invocation.loadConfig(undefined);
	const server = net.createServer(socket => dumpConnection(socket, config));
	server.maxConnections = config['transport.max_connections'];
	print(`listening on port ${await listenOn(server, {port: config['node.tcp_port']}, 'Choose another with --port.')}`);
	await Promise.race([signalled(), new Promise(resolve => outputClosedSignal.addEventListener('abort', resolve))]);
	return 0;
}

async function dumpLog(file: string): Promise<number> {
	try {
		for await (const {time, type, payload} of readLog(fs.createReadStream(file))) {
			print(`${new Date(time).toISOString()} ${printable(describeMessage(type, payload))}`);
		}
	} catch (error) {
		throw new Error(`cannot read ${file}: ${reasonOf(error)}`, {cause: error});
	}

	return 0;
}

function dumpConnection(socket: net.Socket, config: Config): void {
	const host = plainHost(socket.remoteAddress);
	const from = formatAddress({host, port: socket.remotePort ?? 0});
	socket.on('error', () => {});
	if (!config['access.open'] && !isThisMachine(host)) {
		printError(`refused ${from}: other machines need --open`);
		return void socket.destroy();
	}

	const reader = new MessageReader(config['transport.max_message_bytes'], (type, payload) => {
		print(`${from} ${printable(describeMessage(type, payload))}`);
		if (type === messages.controlRequest.type && payload.length >= 4 && !socket.writableNeedDrain)
			socket.write(replyTo(payload));
	});
	socket.on('data', chunk => {
		try {
			reader.push(chunk);
		} catch (error) {
			printError(`closed ${from}: ${reasonOf(error)}`);
			socket.destroy();
		}
	});
}

/** It takes any stream and knows no other command, so that no sender or controller is left waiting. */
function replyTo(request: Buffer): Buffer {
	const name = commandName(request.readUInt16LE(2));
	const status = name && commands[name].effect === 'feeds' ? Status.ok : Status.unknownCommand;
	return encodeMessage('controlResponse', {requestId: request.readUInt16LE(), status, fields: Buffer.alloc(0)});
}
