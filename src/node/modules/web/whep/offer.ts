// What we read of a player's SDP offer (RFC 8829) and of its trickled candidates (RFC 8840).
import net from 'node:net';
import {SoundCodec} from '../../../../protocol/sound.js';
import {Refusal} from '../../../core/viewers/refusal.js';

/** A payload type of the offer, with its `a=fmtp` parameters. */
export type Payload = {type: number; parameters: string};

export type Offer = {
	/** The offer without its candidates. */
	sdp: string;
	/** The media section that gets the video. */
	mid: string;
	/** The types of H.264 whose packets may hold a part of a NAL unit. */
	payloads: Payload[];
	/** The id of the playout-delay header extension, or 0. */
	playoutDelayId: number;
	/** The first audio section that receives Opus, with its payload type for each of our codecs that it offers. */
	audio?: {mid: string; types: Record<number, number>};
	/** The other audio and video sections, which stay silent unless they get the sound, each with a codec that it offers. */
	others: Array<{kind: string; mid: string; type: number; codec: string}>;
};

export const playoutDelayUri = 'http://www.webrtc.org/experiments/rtp-hdrext/playout-delay';
const maxSections = 16;

const valueOf = (section: string, attribute: string): string | undefined =>
	new RegExp(`^a=${attribute}(.*)$`, 'm').exec(section)?.[1]!.trim();

function h264Payloads(section: string): Payload[] {
	return [...section.matchAll(/^a=rtpmap:(\d{1,3}) H264\/90000/gim)]
		.slice(0, 128)
		.map(([, type]) => ({type: Number(type), parameters: valueOf(section, `fmtp:${type} `) ?? ''}))
		.filter(({type, parameters}) => type < 128 && /\bpacketization-mode=1\b/.test(parameters));
}

function soundTypes(section: string): Record<number, number> {
	const found = [...section.matchAll(/^a=rtpmap:(\d{1,3}) (opus(?=\/48000)|pcm[au](?=\/8000))/gim)].reverse();
	const usable = found.filter(([, type]) => Number(type) < 128);
	return Object.fromEntries(usable.map(([, type, name]) => [SoundCodec[name!.toLowerCase() as 'opus'], Number(type)]));
}

function playoutDelayId(section: string): number {
	const found = [...section.matchAll(/^a=extmap:(\d+)\S* (\S+)/gm)].find(([, , uri]) => uri === playoutDelayUri);
	// Higher ids need the two-byte form of header extension.
	return found && Number(found[1]) <= 14 ? Number(found[1]) : 0;
}

/** Throws if the text is no offer to receive H.264. */
export function parseOffer(text: string): Offer {
	if (!text.startsWith('v=0')) throw new Refusal(400, 'the body must be an SDP offer, which starts with v=0.');
	const sections = text.split(/^(?=m=)/m).slice(1);
	if (sections.length > maxSections) throw new Refusal(400, `an offer may have ${maxSections} media sections.`);
	const receiving = sections.filter(each => !/^a=(sendonly|inactive)/m.test(each));
	const receivers = receiving.filter(each => each.startsWith('m=video '));
	const audio = receiving.find(each => each.startsWith('m=audio ') && SoundCodec.opus in soundTypes(each));
	if (receivers.length === 0) throw new Refusal(400, 'the offer receives no video. Add a video transceiver.');
	const video = receivers.find(each => h264Payloads(each).length > 0);
	if (!video) {
		throw new Refusal(406, 'the offer has no H.264 with packetization-mode=1. Use another browser, or /stream.');
	}

	const midOf = (section: string): string => valueOf(section, 'mid:') ?? String(sections.indexOf(section));
	const others = sections.flatMap(section => {
		const [, kind] = /^m=(audio|video) /.exec(section) ?? [];
		// The library aborts its process on a codec that it cannot parse.
		const [, type, codec] = /^a=rtpmap:(\d{1,3}) ([\w-]+\/\d{1,6}(?:\/\d)?)$/m.exec(section) ?? [];
		return section !== video && kind && codec ? {kind, mid: midOf(section), type: Number(type), codec} : [];
	});
	return {
		sdp: text.replaceAll(/^a=(candidate|end-of-candidates).*\r?\n?/gm, ''),
		mid: midOf(video),
		payloads: h264Payloads(video),
		playoutDelayId: playoutDelayId(video),
		...(audio && {audio: {mid: midOf(audio), types: soundTypes(audio)}}),
		others,
	};
}

/**
 * The offer's payload type for a profile_idc: the lowest profile that includes it, or else the highest. Browsers decode
 * High even where they offer only Baseline and Main.
 */
export function payloadFor({payloads}: Offer, profile: number): Payload {
	const profileOf = ({parameters}: Payload): number =>
		Number.parseInt(/profile-level-id=([\da-f]{2})/i.exec(parameters)?.[1] ?? '42', 16);
	const inOrder = payloads.toSorted((a, b) => profileOf(a) - profileOf(b));
	// The profiles above High are for 4:2:2, 4:4:4 and more bits, and get no hardware decoder.
	const fitting = inOrder.filter(each => profileOf(each) <= Math.max(profile, 100));
	return fitting.find(each => profileOf(each) >= profile) ?? fitting.at(-1) ?? inOrder[0]!;
}

/** The UDP candidates of an offer or a fragment. Those with a name in place of an address would need a look-up. */
export const candidatesIn = (text: string): string[] =>
	[...text.matchAll(/^a=(candidate:\S+ \d+ udp \d+ (\S+) \d+ typ .*)$/gim)]
		.filter(([, , address]) => net.isIP(address!))
		.map(([, candidate]) => candidate!);
