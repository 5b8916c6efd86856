// How people name nodes, and other nodes' sources.
import net from 'node:net';
import {toAddress, type Address} from './address.js';

export const isSameName = (a: string, b: string): boolean => a.toLowerCase() === b.toLowerCase();

/** Whether a word is a node's name, or some parts of that name, as `scope` is of `scope:0`, and `lab:scope` of `lab:scope:0`. */
export const isCalled = (name: string, word: string): boolean =>
	`:${name}:`.toLowerCase().includes(`:${word.toLowerCase()}:`);

/** Whether a word can name a site, a source or an output, as in `[site.NAME]`. */
export const isSectionName = (text: string): boolean => /^[a-z][\w-]{0,63}$/.test(text);

/** A site's name from a host's, as `lab` from `lab.example`. */
export function toSiteName(host: string): string {
	const name = host.toLowerCase().split('.')[0]!;
	return isSectionName(name) ? name : 'remote';
}

/** Like `isCalled`. A node of another site is called only with its site or that site's id, so never like a near node. */
export function isPeerCalled({name, far}: {name: string; far?: {site: string; siteId: number}}, word: string): boolean {
	if (!far) return isCalled(name, word);
	const [own, typed] = [name.slice(far.site.length + 1).toLowerCase(), word.toLowerCase()];
	return [far.site, ...(far.siteId ? [String(far.siteId)] : [])]
		.flatMap(site => (typed.startsWith(`${site}:`) ? [typed.slice(site.length + 1)] : []))
		.some(rest => isCalled(own, rest));
}

/** The address that a word surely is. A name such as camera:1 reads as an address too. */
export function toNodeAddress(word: string): Address | undefined {
	const address = toAddress(word);
	return address && (net.isIP(address.host) > 0 || address.port >= 1024) ? address : undefined;
}

/** `subject` is a SOURCE or a DEVICE on that node, or `stream:ID`. */
export type RemoteName = {node: string; subject: string};

/** The parts of `@NODE/SOURCE`, or nothing for a source of the node itself. Throws if a part is missing. */
export function toRemoteName(source: string): RemoteName | undefined {
	if (!source.startsWith('@')) return undefined;
	const name = toPulledName(source);
	if (!name) throw new Error(`another node's source is @NODE/SOURCE, such as @scope/C920, not "${source}"`);
	return name;
}

/** Like `toRemoteName`, for a SOURCE that a node reports: one that is malformed gives nothing. */
export function toPulledName(source: string): RemoteName | undefined {
	const [, node, subject] = /^@([^/]+)\/([^@].*)$/s.exec(source) ?? [];
	// The second slash of @scope//dev/video0 is easy to leave out.
	return node && subject ? {node, subject: subject.replace(/^dev\//, '/dev/')} : undefined;
}

export const formatRemoteName = ({node, subject}: RemoteName): string => `@${node}/${subject}`;

/** The id in `stream:ID`. */
export function toStreamId(subject: string): number | undefined {
	const id = Number(/^stream:(\d{1,5})$/i.exec(subject)?.[1]);
	return id <= 0xffff ? id : undefined;
}
