import test from 'ava';
import {findControl, parseControlValue} from '#dist/controller/controls.js';
import {formatProfile, planProfile} from '#dist/controller/profiles.js';
import {relativeValue} from '#dist/controller/relative-value.js';

const control = (id, name, type, min, max, more) => ({
	id,
	name,
	type,
	flags: 0,
	min,
	max,
	step: 1n,
	default: min,
	value: min,
	menu: [],
	...more,
});
const items = pairs =>
	Object.entries(pairs).map(([index, item]) => ({
		index: Number(index),
		name: String(item),
		value: typeof item === 'bigint' ? item : 0n,
	}));

const focus = control(1, 'Focus, Absolute', 1, 0n, 250n, {step: 5n, default: 10n});
const autofocus = control(2, 'Focus, Automatic Continuous', 2, 0n, 1n);
const exposure = control(3, 'Exposure, Auto', 3, 0n, 11n, {
	menu: items({0: 'Manual Mode', 8: 'Aperture Priority', 11: 'Aperture Fixed'}),
});
const wide = control(4, 'Wide', 5, -(2n ** 63n), 2n ** 63n - 1n, {value: 2n ** 63n - 2n});
const button = control(5, 'Reboot', 4, 0n, 0n, {value: undefined});
const label = control(6, 'Label', 7, 0n, 4n, {value: 'ab'});
const bias = control(7, 'Bias', 9, 0n, 1n, {menu: items({0: -4000n, 1: 4000n})});
const all = [focus, autofocus, exposure, wide, button, label, bias];

test('a control goes by its id, or by its v4l2-ctl name on either side of Linux 5.16', t => {
	for (const [word, expected] of [
		['0x1', focus],
		['FOCUS_absolute', focus],
		['focus_auto', autofocus],
		['auto_exposure', exposure],
	]) {
		t.is(findControl(all, word, 'Cam'), expected);
	}

	t.throws(() => findControl(all, 'focus', 'Cam'), {message: /could be focus_absolute or focus_automatic_continuous/});
	t.throws(() => findControl(all, 'lable', 'Cam'), {message: /Did you mean label\?/});
});

test('values are numbers, words and percentages', t => {
	const cases = [
		[focus, {'0x10': 16n, default: 10n, MAX: 250n, '33%': 85n}],
		[autofocus, {on: 1n, Off: 0n}],
		[exposure, {8: 8n, manual: 0n, aperture_priority: 8n, max: 11n}],
		[wide, {'9223372036854775807': 2n ** 63n - 1n, '100%': 2n ** 63n - 1n}],
		[bias, {1: 1n, '-4000': 0n}],
		[label, {max: 'max'}],
	];
	for (const [each, words] of cases)
		for (const [word, value] of Object.entries(words)) t.is(parseControlValue(each, word), value, word);
});

test('a value that a control cannot take is an error that says what it takes', t => {
	for (const word of ['251', '-1', '101%', '1.5', '12abc', ''])
		t.throws(() => parseControlValue(focus, word), {message: /from 0 to 250/});
	t.throws(() => parseControlValue(exposure, '1'), {message: /0 \(Manual Mode\), 8/});
	t.throws(() => parseControlValue(exposure, 'aperture'), {
		message: /could be "Aperture Priority" or "Aperture Fixed"/,
	});
});

test('a profile has automatic switches first, no buttons, and all 64 bits', t => {
	const {text} = formatProfile(all);
	t.deepEqual(
		JSON.parse(text).map(({id}) => id),
		[2, 3, 1, 4, 6, 7],
	);
	t.deepEqual(JSON.parse(text)[0], {id: 2, name: 'Focus, Automatic Continuous', type: 2, value: 0});
	t.true(text.includes('9223372036854775806'));
	t.deepEqual(planProfile(text, all).writes[3], {id: 4, value: 2n ** 63n - 2n});
});

test("pyvidctrl's and grabthecam's files load, in their old and new forms", t => {
	const list = `[{"id": 1, "name": "Focus", "type": 1, "value": "40"}, {"id": 5, "type": 4, "value": 1}, {"id": 6, "value": null},
		{"id": 2, "type": 2, "value": 0}, {"id": 99, "name": "Zoom", "value": 1}, {"extraopts": {"fps": 30}}]`;
	const writes = [
		{id: 2, value: 0n},
		{id: 1, value: 40n},
	];
	t.deepEqual(planProfile(list, all), {writes, missing: ['Zoom'], junk: []});
	t.deepEqual(planProfile('{"Focus (absolute)": 40, "Focus, Auto": 0, "Reboot": 1}', all), {
		writes,
		missing: [],
		junk: [],
	});
});

test('a bad profile names its fault', t => {
	const cases = {
		'[\n{"id": 1,,}]': /not JSON at line 2/,
		7: /not a profile/,
		'[{"id": 1}]': /entry 1 has no value/,
		'[{"id": 1, "value": 999}]': /focus_absolute takes/,
	};
	for (const [text, message] of Object.entries(cases)) t.throws(() => planProfile(text, all), {message});
});

test("a profile's exposure is not judged by the range that its blanking is about to change", t => {
	const sensor = [
		control(0x98_0911, 'Exposure', 1, 4n, 1759n),
		control(0x9e_0901, 'Vertical Blanking', 1, 4n, 60_000n),
	];
	t.deepEqual(planProfile('{"exposure": 9000, "vertical_blanking": 8000}', sensor).writes, [
		{id: 0x9e_0901, value: 8000n},
		{id: 0x98_0911, value: 9000n},
	]);
	t.throws(() => planProfile('{"exposure": 9000, "vertical_blanking": 4}', sensor), {message: /from 4 to 1759/});
});

test('+=N and -=N move by whole steps or menu items, and stop at the ends', t => {
	const at = (base, value, more) => ({...base, value, ...more});
	const pan = control(0x9a_0908, 'Pan, Absolute', 1, -36_000n, 36_000n, {step: 3600n});
	for (const [from, word, expected] of [
		[at(focus, 10n), '+=0x0a', {value: 20n}],
		[at(focus, 10n), '+=1', {value: 15n}],
		[at(focus, 10n), '-=6', {value: 0n}],
		[at(focus, 245n), '+=10', {value: 250n, limit: 'maximum'}],
		[wide, '+=1', {value: 2n ** 63n - 1n}],
		[at(exposure, 0n), '+=1', {value: 8n, limit: undefined}],
		[at(exposure, 8n), '-=2', {value: 0n, limit: 'minimum'}],
		[at(exposure, 5n), '-=1', {value: 0n, limit: undefined}],
		[at(focus, 12n), '+=1', {value: 15n}],
		[at(pan, 0n, {target: 7200n}), '-=3600', {value: 3600n}],
		[focus, '+10', undefined],
		[label, '+=1', undefined],
	]) {
		t.deepEqual(relativeValue(from, word), expected, `${from.name} ${word}`);
	}

	t.throws(() => relativeValue(focus, '+=-1'), {message: /whole number with no sign/});
	t.throws(() => relativeValue(at(pan, 37_362_756n), '+=1'), {message: /no current value/});
	t.throws(() => relativeValue(control(0x9a_0920, 'Pan, Speed', 1, -1n, 1n), '+=1'), {message: /not a level/});
});
