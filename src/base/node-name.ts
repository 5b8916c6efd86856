// How people name nodes, and other nodes' sources.
import net from 'node:net';
import {toAddress, type Address} from './address.js';

export const isSameName = (a: string, b: string): boolean => a.toLowerCase() === b.toLowerCase();

/** Whether a word is a node's name, or one part of that name, as `scope` is of `scope:0`. */
export const isCalled = (name: string, word: string): boolean =>
	isSameName(name, word) || name.split(':').some(part => isSameName(part, word));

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
