import {nearest} from '../base/text/nearest.js';

/** What people write for a key, mostly after its flag. A name with a section counts only in that section. */
const synonyms: Record<string, string[]> = {
	'http.listen': ['http.port', 'http.address', 'http.bind', 'http', 'http_port'],
	'rtsp.listen': ['rtsp.port', 'rtsp.address', 'rtsp.bind', 'rtsp', 'rtsp_port'],
	'node.tcp_port': ['port', 'node.listen'],
	'node.name': ['hostname'],
	'node.function': ['role', 'roles'],
	'discovery.enabled': ['discovery', 'no_discovery'],
	'access.key_file': ['key'],
};

/** The known key that an unknown one probably stands for. A key is SECTION.NAME, or in a named section only NAME. */
export function keyMeantBy(typed: string, keys: string[]): string | undefined {
	const nameOf = (key: string): string => key.slice(key.lastIndexOf('.') + 1);
	const key = typed.replaceAll(/[- ]/g, '_');
	const name = nameOf(key);
	const section = key.slice(0, -name.length);
	const synonymOf = (word: string): string | undefined => keys.find(each => synonyms[each]?.includes(word));
	const nearestAmong = (some: string[]): string | undefined => {
		const best = nearest(name, some.map(nameOf));
		return some.find(each => nameOf(each) === best);
	};

	// A section and a name are compared apart, or a shared section would make any two names look alike.
	const namesakes = keys.filter(each => nameOf(each) === name);
	return (
		synonymOf(key) ??
		nearest(key, namesakes) ??
		namesakes[0] ??
		synonymOf(name) ??
		nearestAmong(keys.filter(each => each.startsWith(section))) ??
		nearestAmong(keys)
	);
}
