// What "keeps working" means: all that a release showed is still there and unchanged, and more may have been added.
import {current, releases} from '../rig/release.js';

const isRecord = value => typeof value === 'object' && value !== null && !Array.isArray(value);

/** `now` without the keys that `then` lacks, at any depth. Arrays keep their length and order. */
function withoutAdditions(now, then) {
	if (Array.isArray(now) && Array.isArray(then)) return now.map((item, index) => withoutAdditions(item, then[index]));
	if (!isRecord(now) || !isRecord(then)) return now;
	const shared = Object.keys(then).filter(key => key in now);
	return Object.fromEntries(shared.map(key => [key, withoutAdditions(now[key], then[key])]));
}

/** Asserts that `now` is `then`, but for added keys. */
export const assertKept = (t, now, then) => t.deepEqual(withoutAdditions(now, then), then);

/** Declares a test for each release, which runs `observe(t, version)` on that release and on this checkout. */
export function sideBySide(test, title, observe) {
	for (const release of releases) {
		test(`${title}, as in ${release.name}`, async t => {
			const outcomes = await Promise.allSettled([release, current].map(version => observe(t, version)));
			for (const {status, reason} of outcomes) if (status === 'rejected') throw reason;
			const [then, now] = outcomes.map(({value}) => value);
			t.not(Object.keys(then).length, 0);
			assertKept(t, now, then);
		});
	}
}

/** A list as an object, so that the list may grow and change its order. */
export const keyed = (items, keyOf) => Object.fromEntries(items.map(item => [keyOf(item), item]));

/** The same for strings or numbers. */
export const asSet = items => Object.fromEntries(items.map(item => [item, true]));

/** Bytes as an object by offset, so that trailing fields may be added. */
export const extensible = bytes => ({...bytes.toString('hex').match(/../g)});

export const linesOf = text => text.split('\n').filter(Boolean);

/** Fields that differ from run to run, or between versions by design. Only their type is compared. */
const varying = new Set(
	'fps mbps frames bytes drops queuedFrames queuedBytes reconnects modified time nonce uptimeSeconds software'.split(
		' ',
	),
);

/** Fields that explain something to a person. Their wording is free, but not whether there is any. */
const prose = new Set('error reason problem summary details text finding fix'.split(' '));

/**
 * Text or JSON without what differs between two runs. `names` gives words to put in place of this run's ports and
 * directories, such as `{HOME: home}`. Any other port becomes PORT.
 */
export function steady(value, names = {}, key = '') {
	if (Array.isArray(value)) return value.map(item => steady(item, names));
	if (isRecord(value))
		return Object.fromEntries(Object.entries(value).map(([name, item]) => [name, steady(item, names, name)]));
	if (varying.has(key)) return typeof value;
	if (key === 'port' && typeof value === 'number') return Object.keys(names).find(name => names[name] === value) ?? 0;
	if (typeof value !== 'string') return value;
	if (prose.has(key)) return value && 'some words';
	return Object.entries(names)
		.reduce((text, [name, actual]) => text.replaceAll(new RegExp(`(?<!\\d)${actual}(?!\\d)`, 'g'), name), value)
		.replaceAll(/(127\.0\.0\.1:|\bport[= ])\d+/g, '$1PORT')
		.replaceAll(/\d{8}T\d{6}Z/g, 'TIME')
		.replaceAll(/\d+\.\d (fps|Mbps|MB)/g, 'N.N $1')
		.replaceAll(/(drops=|queued=)\d+/g, '$1N')
		.replaceAll(/\d+ bytes/g, 'N bytes');
}

/** The flows of a steady `streams` result, in any order. */
export const flowsOf = flows => keyed(flows, ({streamId, kind, to}) => `${streamId} ${kind} ${to}`);

/** An ingest to the node's own port needs no connection, so `status` need not list one. Name every other port. */
export const isOwnTransport = name => name.trim().startsWith('transport 127.0.0.1:PORT');

/** The resources of a steady `status` result, in any order. */
export const resourcesOf = resources =>
	keyed(
		resources.filter(({name}) => !isOwnTransport(name)),
		({name}) => name,
	);
