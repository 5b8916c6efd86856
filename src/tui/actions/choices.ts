// What the pickers of the routing keys offer.
import {formatAddress, isThisMachine} from '../../base/address.js';
import type {Session} from '../../controller/session.js';
import {isSameBox} from '../../net/box.js';
import type {CaptureMode} from '../../protocol/devices.js';
import {Codec} from '../../protocol/formats.js';
import type {Choice} from '../model/dialogs.js';
import type {Model} from '../model/model.js';
import type {Word} from '../model/runner.js';

/** A device's modes, each with the words that ask `start-ingest` for it. The first leaves the choice to the node. */
export function modeChoices(modes: CaptureMode[]): Array<Choice<Word[]>> {
	const byWords = new Map<string, Choice<Word[]>>();
	const rank = ({codec}: CaptureMode): number => (codec === Codec.h264 ? 2 : Number(codec !== Codec.mjpeg));
	const ordered = modes
		.filter(({codec}) => codec)
		.sort((a, b) => b.width * b.height - a.width * a.height || rank(a) - rank(b));
	for (const {fourcc, codec, width, height, rates} of ordered) {
		const format = codec === Codec.h264 ? 'h264' : 'mjpeg';
		const note = codec === Codec.mjpeg || codec === Codec.h264 ? format.toUpperCase() : `MJPEG from ${fourcc}`;
		for (const {fpsN, fpsD} of rates.length > 0 ? rates : [{fpsN: 0, fpsD: 1}]) {
			const value = [format, width, height, ...(fpsN ? [fpsN] : []), ...(fpsD === 1 ? [] : [fpsD])];
			const label = `${`${width}x${height}`.padEnd(10)}${fpsN ? `${Number((fpsN / fpsD).toFixed(2))} fps` : ''}`;
			if (!byWords.has(value.join())) byWords.set(value.join(), {label, note, value});
		}
	}

	return [{label: 'Automatic', note: 'the node chooses', value: []}, ...byWords.values()];
}

const isSameMachine = (a: Session, b: Session): boolean =>
	a.far
		? isSameBox(a.hello?.box, b.hello?.box)
		: a.ends.far === b.ends.far || [a, b].every(({ends}) => isThisMachine(ends.far));

/** Whether a link leads from one node to another. Nothing if they are at one site. */
function isLinked(from: Session, to: Session): boolean | undefined {
	if (from.far?.site === to.far?.site) return undefined;
	return from.far ? from.far.isTwoWay : isThisMachine(from.ends.far) || from.isSecure;
}

/** Whether a node can fetch another's video by itself. A node with no key lets in only its own machine. */
export function canPull(node: Session, owner: Session): boolean {
	const isLetIn = isLinked(node, owner) ?? (owner.hello?.access !== 'default' || isSameMachine(node, owner));
	return node.supports('openSource') && owner.supports('subscribe') && (node === owner || isLetIn);
}

/** Whether a node would let in what another sends. The own node is told to expect the stream. */
export function canPush(sender: Session, node: Session): boolean {
	const access = node.hello?.access ?? 'open';
	const isAcross = isLinked(sender, node);
	if (isAcross !== undefined) return isAcross;
	if (sender === node || node.isLocal || access === 'open' || isSameMachine(sender, node)) return true;
	// A plain video-node never has a key. An open vconsole may have one.
	return access === 'key' && sender.hello !== undefined && sender.hello.access !== 'default';
}

/** The live nodes that pass a test. */
export function nodeChoices({controller}: Model, isFit: (node: Session) => boolean): Array<Choice<Session>> {
	return controller.sessions
		.filter(node => node.status === 'live' && isFit(node))
		.map(node => ({
			label: node.name,
			note: node.isLocal ? 'here' : node.far ? node.far.address || 'gateway' : formatAddress(node.address),
			value: node,
		}));
}
