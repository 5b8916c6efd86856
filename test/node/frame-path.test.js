// The path that docs/architecture.md draws, as the call stack shows it.
import fs from 'node:fs';
import path from 'node:path';
import test from 'ava';
import sharp from 'sharp';
import {FramePipe} from '#dist/net/frame-pipe.js';
import {Recorder} from '#dist/node/modules/record/recorder.js';
import {startNode} from 'vconsole';
import {scratch} from '../rig/scratch.js';
import {until} from '../rig/until.js';
import {freePort} from '../rig/vconsole.js';
import {startReceiver} from '../rig/wire.js';
import {openStream} from './web/web-node.js';

test('a frame takes a short way to a peer, an HTTP client and a file', async t => {
	const paths = new Set();
	Error.stackTraceLimit = 50;
	for (const [{prototype}, method] of [
		[FramePipe, 'send'],
		[Recorder, 'write'],
	]) {
		const original = prototype[method];
		prototype[method] = function (...given) {
			const classes = [...new Error().stack.matchAll(/at (?!Object|Timeout)([A-Z]\w+)\./g)]
				.map(([, name]) => name)
				.reverse();
			paths.add([...classes, this.constructor.name].filter((name, place) => name !== classes[place - 1]).join(' '));
			return original.apply(this, given);
		};
	}

	const [directory, httpPort, receiver] = [scratch(t), await freePort(), await startReceiver(t)];
	const picture = sharp({create: {width: 16, height: 16, channels: 3, background: 'red'}});
	fs.writeFileSync(path.join(directory, 'a.jpg'), await picture.jpeg().toBuffer());
	const settings = {
		'discovery.enabled': false,
		'access.key_file': '',
		'node.media_dir': directory,
		'http.listen': httpPort,
	};
	const node = await startNode({settings});
	t.teardown(() => node.stop());
	await node.run(`start-ingest 1 file:a.jpg 127.0.0.1 ${receiver.port}`);
	await node.run('start-ingest 2 file:a.jpg @local');
	await node.run('start-record 2');
	openStream(t, {httpPort}, '/stream?source=file:a.jpg');

	const expected = [
		'SourceStream Reader PeerSender FramePipe',
		'SourceStream Reader MjpegClient FramePipe',
		'SourceStream Reader NumberedStream Reader Recorder',
	];
	await until(
		() => `the paths, among ${[...paths].join(', ')}`,
		() => expected.every(each => paths.has(each)),
	);
	t.true(receiver.frames.length > 0);
});
