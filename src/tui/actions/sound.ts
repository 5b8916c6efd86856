// The sound that keys give the streams that they start. A choice lasts until the console ends.
import type {Session} from '../../controller/session.js';
import {lacksSound} from '../../controller/remote-source.js';
import type {DeviceInfo} from '../../protocol/devices.js';
import {testTone} from '../../protocol/sound.js';
import type {Model} from '../model/model.js';
import {deviceKey} from '../model/node-tree.js';
import {subjectTitle} from '../model/titles.js';

/** What to add to a command that starts a stream from a device. */
export function soundWords({soundChoices}: Model, {session, device}: {session: Session; device: DeviceInfo}): string[] {
	const audio = soundChoices.get(deviceKey(session, device));
	return audio ? [`audio=${audio}`] : [];
}

export async function chooseSound(model: Model): Promise<void> {
	const subject = model.subject!;
	if ('leg' in subject) throw new Error('A stream keeps the sound that it was started with. Select its camera.');
	const {session, device} = subject;
	if (!session.supports('startIngestSound')) throw new Error(lacksSound(session));
	const microphones = session.tree.devices.filter(({kind}) => kind === 'microphone');
	const choices = [
		{label: 'None', value: ''},
		{label: 'Its own', note: 'auto', value: 'auto'},
		...microphones.map(({name, path}) => ({label: name, note: path, value: path})),
		{label: 'Test tone', note: testTone, value: testTone},
	];
	const key = deviceKey(session, device);
	const start = choices.findIndex(({value}) => value === (model.soundChoices.get(key) ?? ''));
	const audio = await model.pick(`Sound for ${subjectTitle(model.controller, subject)}`, choices, {start});
	model.soundChoices.set(key, audio);
	model.tell(`s, w and r now start this device ${audio ? `with audio=${audio}` : 'without sound'}.`, 'good');
}
