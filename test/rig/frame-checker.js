// Run on a test host: takes streams, and prints the stream id of each frame that is one of a file's JPEGs, else "corrupt".
//   node frame-checker.js PORT FILE
import fs from 'node:fs';
import net from 'node:net';
import {readMessages} from './wire.js';

const [port, file] = process.argv.slice(2);
const known = new Set(fs.readFileSync(file, 'latin1').split(/(?<=\xFF\xD9)(?=\xFF\xD8)/));

const check = (type, payload) =>
	type === 1 && console.log(known.has(payload.toString('latin1', 2)) ? payload.readUInt16LE() : 'corrupt');
net.createServer(socket => readMessages(socket, check)).listen(Number(port), '127.0.0.1');
