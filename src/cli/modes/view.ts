import {once} from 'node:events';
import {setTimeout as delay} from 'node:timers/promises';
import {parseChoice, parseInteger} from '../../base/text/values.js';
import {discoveryWaitMs} from '../../controller/discovery-waits.js';
import {asItIs} from '../../media/rendition.js';
import {anyMode, type Source} from '../../media/source.js';
import type {NodeContext} from '../../node/core/module.js';
import type {DisplayFields} from '../../node/modules/desktop/window/display-device.js';
import {Display} from '../../node/modules/desktop/window/display.js';
import {checkDisplay, withDefaults} from '../../node/modules/desktop/window/module.js';
import {VideoNode} from '../../node/video-node.js';
import {Anchor, ScaleMode} from '../../protocol/devices.js';
import {RequestError} from '../../protocol/status.js';
import type {Invocation} from '../command-line.js';
import {asUsage, printError, signalled, UsageError} from '../process.js';

/** Shows one source in a window until that is closed. Its node has no port. */
export async function run(invocation: Invocation): Promise<number> {
	const {argument: source} = invocation;
	if (!source) throw new UsageError('view needs a SOURCE, such as: vconsole view test:bars');
	const fields = readFields(invocation);
	const {config, warnings} = invocation.loadConfig(undefined);
	for (const warning of warnings) printError(`warning: ${warning}`);

	const stopSignal = signalled();
	const isRemote = source.startsWith('@');
	const node = asUsage(() => new VideoNode(isRemote ? config : {...config, 'access.key_file': ''}));
	try {
		await node.startAsViewer(isRemote);
		await show(node.context, source, fields, stopSignal);
		return 0;
	} finally {
		await node.stop();
	}
}

function readFields(invocation: Invocation): DisplayFields {
	const position = (name: 'x' | 'y'): number =>
		invocation.value(name, text => parseInteger(text, -0x8000, 0x7fff)) ?? 0;
	const length = (name: 'width' | 'height'): number =>
		invocation.value(name, text => parseInteger(text, 0, 0xffff)) ?? 0;
	const choice = (name: 'scale' | 'anchor', table: Record<string, number>): number | undefined =>
		invocation.value(name, text => table[parseChoice(text, Object.keys(table))]);
	const fields = withDefaults({
		streamId: 1,
		x: position('x'),
		y: position('y'),
		width: length('width'),
		height: length('height'),
		scaleMode: choice('scale', ScaleMode) ?? ScaleMode.fit,
		anchor: choice('anchor', Anchor) ?? Anchor.center,
	});
	asUsage(() => checkDisplay(fields));
	return fields;
}

async function show(
	node: NodeContext,
	source: string,
	fields: DisplayFields,
	stopSignal: Promise<unknown>,
): Promise<void> {
	const query = {name: source, rights: 'owner'} as const;
	const found = await node.devices.resolve(query).catch((error: unknown) => {
		throw error instanceof RequestError ? new UsageError(error.message, {cause: error}) : error;
	});
	if (typeof found === 'string') throw new Error(found);
	if (source.startsWith('@')) await checkReachable(found, node);

	let cancel!: () => void;
	const closed = new Promise<void>(resolve => (cancel = resolve));
	const feed = node.streams.numbered(fields.streamId).createFeed(asItIs);
	const display = new Display(node, {fields, rights: query.rights, notes: {}, note() {}, cancel}, found.name);
	node.streams.open(found, feed);
	node.events.on('event', ({kind, text}) => {
		const isTrouble = kind === 'info' || kind === 'warning';
		if (isTrouble && display.resource.state === 'open') printError(`warning: ${text}`);
	});
	try {
		await Promise.race([closed, stopSignal, failureOf(display, node)]);
	} finally {
		await Promise.all([display.stop(), feed.close()]);
	}
}

/** Throws unless another node's source can be had, once discovery has had time to hear that node. */
async function checkReachable(source: Source, {sites}: NodeContext): Promise<void> {
	for (const deadline = performance.now() + discoveryWaitMs; ; await delay(100)) {
		try {
			await source.open(anyMode);
			break;
		} catch (error) {
			if (performance.now() > deadline && sites().every(({state}) => state !== 'connecting')) throw error;
		}
	}

	try {
		await source.start({frame() {}, drop() {}, lost() {}});
		await source.stop();
	} finally {
		await source.close();
	}
}

/** A node would wait for its X server. Someone at a shell wants to be told. */
async function failureOf({resource}: Display, {events}: NodeContext): Promise<never> {
	while (!resource.problem) await once(events, 'state');
	throw new Error(resource.problem);
}
