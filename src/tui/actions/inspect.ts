// What keys do to look at a device or a stream.
import fs from 'node:fs';
import {describeTime} from '../../base/text/amounts.js';
import {deviceLabel} from '../model/device-label.js';
import {graphLines} from '../model/graph.js';
import {holderOf} from '../model/legs.js';
import {Scroll} from '../model/list.js';
import type {Model} from '../model/model.js';
import {sourceWord} from '../model/runner.js';
import {mediaTitle, sourceNodeLabel} from '../model/titles.js';
import {wrap} from '../text/line.js';

const namesInUse = new Set<string>();

/** Only letters and digits, of any script, and few enough for a file's name. */
const fileWord = (text: string): string =>
	[...(text.toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? []).join('_')].slice(0, 26).join('');

/** Saves a frame of the subject in the current directory, under a name that no file has. */
export async function takeSnapshot({controller, subject, runner}: Model): Promise<void> {
	if (!subject) return;
	const [session, what, name] =
		'leg' in subject
			? [holderOf(subject.leg), subject.leg.stats.streamId, `stream-${subject.leg.stats.streamId}`]
			: [
					subject.session,
					sourceWord(subject.session, subject.device),
					fileWord(deviceLabel(subject.device)) || 'camera',
				];
	const stem = `${fileWord(sourceNodeLabel(controller, subject)) || 'node'}-${name}-${describeTime(Date.now()).replaceAll(/[-:]/g, '').replace(' ', '-')}`;
	let file = `${stem}.jpg`;
	for (let count = 2; namesInUse.has(file) || fs.existsSync(file); count++) file = `${stem}-${count}.jpg`;
	namesInUse.add(file);
	await runner.run(session, ['snapshot', what, file]);
	namesInUse.delete(file);
}

/** Shows the Media Controller graph that the selected device is part of. */
export async function showGraph(model: Model): Promise<void> {
	const {session, media, device} = model.nodes.selected!;
	const mediaPath = (media?.path ?? device?.entity?.mediaPath)!;
	const lines = await model.holdKeysFor(graphLines(session, mediaPath));
	model.dialog = {
		kind: 'page',
		title: `Graph of ${mediaTitle(model.controller, session, mediaPath)}`,
		linesFor: width => lines.flatMap(line => wrap(line, width)),
		scroll: new Scroll(),
	};
	model.changed();
}
