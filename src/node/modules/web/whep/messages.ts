// What the node and its WebRTC process say to each other.
import type {SoundFormat} from '../../../../protocol/sound.js';
import type {Offer, Payload} from './offer.js';

export type PeerSetup = {
	offer: Offer;
	payload: Payload;
	/** Set for a stream whose sound the player takes. */
	sound?: SoundFormat;
	stunServers: string[];
	/** The one address to use, if not all. */
	address: string | undefined;
	/** The UDP port that all sessions share, or 0 for any port each. */
	port: number;
};

export type Order =
	| {open: PeerSetup}
	| {candidate: string}
	/** An Annex B frame, and its time in milliseconds. */
	| {frame: Buffer; time: number}
	| {sound: Buffer; time: number}
	| {close: true};

export type News =
	| {answer: string}
	| {connected: true}
	/** The answer to each frame: whether the kernel took it. */
	| {sent: boolean}
	/** The player has lost too much to go on with this GOP. */
	| {distress: true}
	/** With the HTTP status for a session that has no answer yet. */
	| {ended: string; status: number};

/** The process first says whether it could load its library. */
export type Greeting = {version: string} | {failure: string};

export type Addressed<Message> = Message & {session: string};
