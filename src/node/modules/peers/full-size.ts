import type {Frame} from '../../../media/frame.js';
import {freshFrame} from '../../../media/fresh-frame.js';
import type {Reader} from '../../../media/reader.js';
import type {Rendition} from '../../../media/rendition.js';
import {anyMode} from '../../../media/source.js';
import {formatOf} from '../../../media/status.js';
import type {Rights} from '../../../net/access.js';
import type {CaptureMode} from '../../../protocol/devices.js';
import {refused} from '../../../protocol/status.js';
import type {NodeContext} from '../../core/module.js';

export type FullSizeContext = Pick<NodeContext, 'budget' | 'streams' | 'devices'>;

/** With the closing of the camera, this stays inside a request's time-out. */
const patienceSeconds = 9;

const pixelsOf = ({width, height}: {width: number; height: number}): number => width * height;

const largestOf = (modes: CaptureMode[]): CaptureMode | undefined =>
	modes.filter(({codec}) => codec).sort((a, b) => pixelsOf(b) - pixelsOf(a))[0];

/** A fresh frame of a SOURCE in its device's largest mode. */
export async function fullSizeFrame(
	{budget, streams, devices}: FullSizeContext,
	query: {name: string; rights: Rights},
	rendition: Rendition,
): Promise<{frame: Frame; hasInterrupted: boolean}> {
	const source = await devices.resolve(query);
	if (typeof source === 'string') throw refused(source);
	const largest = largestOf((await devices.find(source.deviceId ?? '')?.listModes()) ?? []);
	const mode = largest && {...anyMode, width: largest.width, height: largest.height};
	const take = async (attach: (reader: Reader) => void): Promise<Frame> =>
		freshFrame({
			attach: async reader => attach(reader),
			budget,
			rendition,
			name: source.name,
			patience: () => patienceSeconds,
		});

	const {status} = streams.running(source) ?? {};
	const running = status && (status.capturedFormat ?? formatOf(status));
	if (!mode || !source.hasOneMode || (running && pixelsOf(running) >= pixelsOf(mode))) {
		const frame = await take(reader =>
			streams.capture({...query, mode: source.hasOneMode ? undefined : mode}, [reader]),
		);
		return {frame, hasInterrupted: false};
	}

	const reason = `${source.name} is taking a full-size still`;
	const frame = await streams.borrow(source, mode, reason, async stream => take(reader => stream.attach(reader)));
	return {frame, hasInterrupted: status?.state === 'live'};
}
