// One player's peer connection. This runs in the WebRTC process.
import {randomInt} from 'node:crypto';
import rtc, {type PeerConnection, type RtpPacketizationConfig, type Track} from 'node-datachannel';
import {reasonOf} from '../../../../base/errors.js';
import {isDistressCall} from '../../../../media/containers/rtcp-feedback.js';
import {nameOf} from '../../../../protocol/formats.js';
import {SoundCodec, type SoundFormat} from '../../../../protocol/sound.js';
import type {News, Order, PeerSetup} from './messages.js';
import {playoutDelayUri} from './offer.js';

const streamName = 'vconsole';
const ticksPerMs = 90;
/** Packets that are kept to be sent again: two seconds at 4 Mbit/s. */
const keptPackets = 1024;
/** A STUN server that does not answer must not hold up the players that need none. */
const gatheringMs = 1000;

type Sending = {track: Track; rtp: RtpPacketizationConfig; ticksPerMs: number};

export class Peer {
	readonly #tracks: Track[] = [];
	readonly #ssrc = randomInt(1, 2 ** 31);
	readonly #firstTick = randomInt(2 ** 31);
	readonly #connection: PeerConnection;
	readonly #rtp: RtpPacketizationConfig;
	#sound: Sending | undefined;
	#gathering: NodeJS.Timeout | undefined;
	#hasAnswered = false;

	constructor(
		private readonly setup: PeerSetup,
		private readonly tell: (news: News) => void,
	) {
		const {stunServers, address, port, payload} = setup;
		this.#rtp = new rtc.RtpPacketizationConfig(this.#ssrc, streamName, payload.type, ticksPerMs * 1000);
		this.#connection = new rtc.PeerConnection(streamName, {
			iceServers: stunServers,
			...(address && {bindAddress: address}),
			...(port && {enableIceUdpMux: true, portRangeBegin: port, portRangeEnd: port}),
		});
	}

	/** Answers the offer. */
	start(): void {
		const connection = this.#connection;
		connection.onStateChange(state => {
			if (['disconnected', 'failed', 'closed'].includes(state)) this.#end(503, `the connection is ${state}`);
		});
		connection.onGatheringStateChange(state => state === 'complete' && this.#answer());
		// Its unread messages would pile up, and then block a thread that all sessions share.
		connection.onDataChannel(channel => channel.close());
		connection.onTrack(track => this.#tracks.push(track));
		try {
			this.#addVideo();
			if (this.setup.sound) this.#addSound(this.setup.sound);
			this.#addSilentTracks();
			// This makes the answer too. In a call of setLocalDescription, any failure would abort the process.
			connection.setRemoteDescription(this.setup.offer.sdp, 'offer');
			this.#gathering = setTimeout(() => this.#answer(), gatheringMs);
		} catch (error) {
			const {port} = this.setup;
			const reason = reasonOf(error).replace(/^libdatachannel error[^:]*: /, '');
			if (!reason.startsWith('Failed to gather')) return this.#end(400, `the offer cannot be used: ${reason}`);
			const advice = port ? ` See that UDP port ${port} is free, or change http.webrtc_port.` : '';
			this.#end(503, `WebRTC cannot open a UDP socket.${advice}`);
		}
	}

	obey(order: Order): void {
		if ('frame' in order)
			this.tell({sent: this.#send({track: this.#tracks[0]!, rtp: this.#rtp, ticksPerMs}, order.frame, order.time)});
		else if ('sound' in order) this.#send(this.#sound!, order.sound, order.time);
		else if ('candidate' in order) this.#addCandidate(order.candidate);
	}

	close(): void {
		clearTimeout(this.#gathering);
		// The library frees nothing of a connection that has an open track.
		for (const track of this.#tracks) track.close();
		this.#connection.close();
	}

	#addVideo(): void {
		const {offer, payload} = this.setup;
		const video = new rtc.Video(offer.mid, 'SendOnly');
		video.addH264Codec(payload.type, payload.parameters);
		video.addSSRC(this.#ssrc, streamName, streamName, 'video');
		if (offer.playoutDelayId && !this.setup.sound) {
			// With a delay of 0 the browser shows each frame as soon as that is decoded, and so ahead of any sound.
			video.parseSdpLine(`a=extmap:${offer.playoutDelayId} ${playoutDelayUri}`);
			Object.assign(this.#rtp, {playoutDelayId: offer.playoutDelayId, playoutDelayMin: 0, playoutDelayMax: 0});
		}

		const packetizer = new rtc.H264RtpPacketizer('StartSequence', this.#rtp);
		packetizer.addToChain(new rtc.RtcpSrReporter(this.#rtp));
		packetizer.addToChain(new rtc.RtcpNackResponder(keptPackets));
		const track = this.#connection.addTrack(video);
		this.#tracks.push(track);
		track.setMediaHandler(packetizer);
		track.onOpen(() => this.tell({connected: true}));
		track.onMessage(packet => isDistressCall(packet, this.#ssrc) && this.tell({distress: true}));
	}

	#addSound({codec, sampleRate}: SoundFormat): void {
		const {mid, types} = this.setup.offer.audio!;
		const [ssrc, type] = [this.#ssrc + 1, types[codec]!];
		const audio = new rtc.Audio(mid, 'SendOnly');
		if (codec === SoundCodec.opus) audio.addOpusCodec(type);
		else audio.addAudioCodec(type, `${nameOf(SoundCodec, codec).toUpperCase()}/${sampleRate}/1`);
		audio.addSSRC(ssrc, streamName, streamName, 'audio');
		const rtp = new rtc.RtpPacketizationConfig(ssrc, streamName, type, sampleRate);
		const packetizer = new rtc.RtpPacketizer(rtp);
		packetizer.addToChain(new rtc.RtcpSrReporter(rtp));
		const track = this.#connection.addTrack(audio);
		this.#tracks.push(track);
		track.setMediaHandler(packetizer);
		// Unread reports would pile up.
		track.onMessage(() => {});
		this.#sound = {track, rtp, ticksPerMs: sampleRate / 1000};
	}

	/** Left to itself the library offers to send these too, and Mainsail then plays the empty audio in place of the video. */
	#addSilentTracks(): void {
		for (const {kind, mid, type, codec} of this.setup.offer.others) {
			if (this.#sound && mid === this.setup.offer.audio?.mid) continue;
			const media = kind === 'audio' ? new rtc.Audio(mid, 'Inactive') : new rtc.Video(mid, 'Inactive');
			if ('addAudioCodec' in media) media.addAudioCodec(type, codec);
			else media.addVideoCodec(type, codec);
			this.#tracks.push(this.#connection.addTrack(media));
		}
	}

	#answer(): void {
		if (this.#hasAnswered) return;
		this.#hasAnswered = true;
		const sdp = this.#connection.localDescription()?.sdp ?? '';
		if (sdp.includes('a=candidate:')) this.tell({answer: sdp});
		else this.#end(503, 'WebRTC finds no address of this machine to use. /stream.mp4 needs none.');
	}

	#send({track, rtp, ticksPerMs}: Sending, frame: Buffer, time: number): boolean {
		rtp.timestamp = (this.#firstTick + Math.round(time * ticksPerMs)) % 2 ** 32;
		try {
			return track.sendMessageBinary(frame);
		} catch {
			// The track has just closed, and the news of that is on its way.
			return false;
		}
	}

	#addCandidate(candidate: string): void {
		try {
			this.#connection.addRemoteCandidate(candidate, this.setup.offer.mid);
		} catch {
			// The player's other candidates may still work.
		}
	}

	#end(status: number, reason: string): void {
		this.tell({ended: reason, status});
	}
}
