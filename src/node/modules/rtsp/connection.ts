import type net from 'node:net';
import {setImmediate as nextTurn} from 'node:timers/promises';
import {isThisMachine, plainHost} from '../../../base/address.js';
import {printable} from '../../../base/text/sanitize.js';
import {isDistressCall} from '../../../media/containers/rtcp-feedback.js';
import {describeSoundTrack, describeTrack} from '../../../media/containers/sdp.js';
import {everySecond, watchForVanishing} from '../../../net/liveness.js';
import type {NodeContext} from '../../core/module.js';
import type {PictureFinder} from '../../core/viewers/finder.js';
import {Refusal, toRefusal} from '../../core/viewers/refusal.js';
import {Login} from './login.js';
import {formatResponse, RequestParser, type Request, type Response} from './messages.js';
import {RtspSession} from './session.js';
import {chooseTransport, openTransport} from './transports.js';
import {parsePresentation} from './url.js';

/** What the connections of one server share. */
type Shared = {
	node: Pick<NodeContext, 'config' | 'events' | 'budget' | 'streams'>;
	password: string;
	pictures: PictureFinder;
	sessions: Set<RtspSession>;
};

const methods = 'OPTIONS, DESCRIBE, SETUP, PLAY, PAUSE, TEARDOWN, GET_PARAMETER, SET_PARAMETER';
const loginTimeoutMs = 10_000;
const maxWrongPasswords = 3;

/** Answers one player's requests in turn. A connection has one session at a time, and the session ends with it. */
export class RtspConnection {
	readonly #login: Login;
	readonly #host: string;
	readonly #acceptedAt = performance.now();
	#heardAt = this.#acceptedAt;
	#isAnswering = false;
	#session: RtspSession | undefined;

	constructor(
		private readonly socket: net.Socket,
		private readonly shared: Shared,
	) {
		this.#login = new Login(shared.password);
		this.#host = plainHost(socket.remoteAddress);
		socket.on('error', () => {}).once('close', () => this.#endSession('it has disconnected'));
		watchForVanishing(socket);
		everySecond(socket, () => this.#checkLife());
		void this.#read();
	}

	close(reason: string): void {
		this.#endSession(reason);
		this.socket.destroy();
	}

	/**
	 * Nothing more is read while an answer is made or waits to go out, so a flood of requests takes no memory. Each
	 * request and each chunk takes its own turn of the event loop, so a flood delays no frames either.
	 */
	async #read(): Promise<void> {
		const parser = new RequestParser();
		try {
			for await (const chunk of this.socket.iterator({destroyOnReturn: false})) {
				for (const message of parser.push(chunk as Buffer)) {
					this.#heardAt = performance.now();
					if (message === 'packet') continue;
					await this.#serve(message);
					await nextTurn();
					if (this.socket.destroyed) return;
				}

				await nextTurn();
			}

			this.close('it has disconnected');
		} catch (error) {
			if (!(error instanceof Refusal)) return this.close('it has disconnected');
			await this.#send({status: error.status, reason: error.message});
			this.close(error.message);
		}
	}

	async #serve(request: Request): Promise<void> {
		const wrongTries = this.#login.wrongTries;
		this.#isAnswering = true;
		const response = await this.#answer(request).catch((error: unknown): Response => {
			const {status, message, headers} = toRefusal(error);
			if (status === 500 || this.#login.wrongTries > wrongTries)
				this.shared.node.events.warn(`refused an RTSP request from ${this.#host}: ${message}`);
			// Here 400 means a URL that names no video, and ffmpeg prints the reason of any status but that.
			return {status: status === 400 ? 404 : status, reason: message, headers};
		});
		this.#isAnswering = false;
		this.#heardAt = performance.now();
		const sent = this.#send(response, request);
		// The answer to PLAY must come before the first packet.
		if (request.method === 'PLAY' && !response.status) this.#play();
		await sent;
		if (this.#login.wrongTries >= maxWrongPasswords) this.socket.destroy();
	}

	async #send(response: Response, request?: Request): Promise<unknown> {
		return new Promise(resolve => this.socket.write(formatResponse(response, request), resolve));
	}

	async #answer(request: Request): Promise<Response> {
		const {method, version, headers, bodyBytes} = request;
		if (version !== '1.0') throw new Refusal(505, 'this node speaks RTSP 1.0.');
		const required = headers.get('require');
		if (required) throw new Refusal(551, 'this node has no RTSP extensions.', {Unsupported: printable(required)});
		// Players ask this before they have seen a challenge, and it tells nothing.
		if (method === 'OPTIONS') return {headers: {Public: methods}};
		this.#login.check(request);
		switch (method) {
			case 'DESCRIBE':
				return this.#describe(request);
			case 'SETUP':
				return this.#setUp(request);
			case 'PLAY': {
				const session = this.#sessionOf(request);
				return {headers: {Session: session.id, ...(!session.isPlaying && session.position())}};
			}

			case 'PAUSE':
				this.#sessionOf(request).pause();
				return {headers: {Session: this.#session!.id}};
			case 'TEARDOWN':
				this.#sessionOf(request);
				this.#endSession('it has said TEARDOWN');
				return {};
			case 'GET_PARAMETER':
			case 'SET_PARAMETER':
				// With no body, these only keep the session alive.
				if (bodyBytes > 2) throw new Refusal(451, 'this node has no RTSP parameters.');
				return headers.has('session') ? {headers: {Session: this.#sessionOf(request).id}} : {};
			default:
				throw new Refusal(405, 'this node only plays. To bring video in, give a [source.NAME] its url.', {
					Allow: methods,
				});
		}
	}

	async #describe({url}: Request): Promise<Response> {
		const session = await this.#open(url);
		const video = describeTrack(await session.track(), session.video.url);
		const {sound} = session;
		const body = video + (sound ? describeSoundTrack(sound.track.format.sound!, sound.rtp.url) : '');
		return {headers: {'Content-Type': 'application/sdp'}, body};
	}

	async #setUp({url, headers}: Request): Promise<Response> {
		const {isSound} = parsePresentation(url);
		const choice = chooseTransport(headers.get('transport') ?? '', isSound ? [2, 3] : [0, 1]);
		const session = await this.#open(url);
		if (session.isPlaying) throw new Refusal(455, 'the session is playing. Send TEARDOWN first.');
		if (isSound && !session.sound) await session.track();
		const track = isSound ? session.sound?.rtp : session.video;
		if (!track) throw new Refusal(404, `there is no sound: ${session.soundReader?.problem || 'the stream has none'}`);
		// A track that is set up again must leave the pipe before it joins anew.
		if (track.transport?.name === 'TCP' && 'channels' in choice) track.end(false);
		const transport = await openTransport(
			choice,
			this.socket,
			isSound ? session.soundReader! : session.reader,
			datagram => {
				this.#heardAt = performance.now();
				// The player cannot decode what follows heavy loss, and the pause lets its link drain.
				if (isDistressCall(datagram, session.video.sender.ssrc)) session.reader.queue.skip();
			},
		);
		if (session !== this.#session) {
			transport.close();
			throw new Refusal(454, 'the session has ended.');
		}

		track.end(false);
		track.transport = transport;
		const timeoutSeconds = Math.floor(this.shared.node.config['rtsp.timeout_ms'] / 1000);
		const ssrc = track.sender.ssrc.toString(16).toUpperCase().padStart(8, '0');
		return {
			headers: {Session: `${session.id};timeout=${timeoutSeconds}`, Transport: `${transport.header};ssrc=${ssrc}`},
		};
	}

	/** The session for a URL. A player that has kept the description starts with SETUP. */
	async #open(url: string): Promise<RtspSession> {
		const {node, pictures, sessions} = this.shared;
		const presentation = parsePresentation(url);
		if (this.#session?.presentation.name === presentation.name) return this.#session;
		if (this.#session?.transport)
			throw new Refusal(455, 'a connection plays one stream. Send TEARDOWN first, or open another.');
		this.#endSession('');
		const {wanted} = presentation;
		if (wanted.node === undefined && typeof wanted.subject === 'number' && !node.streams.has(wanted.subject))
			throw new Refusal(404, `there is no stream ${wanted.subject} on this node.`);
		const limit = node.config['rtsp.max_clients'];
		if (sessions.size >= limit)
			throw new Refusal(
				503,
				`this node serves ${limit} players at once, which is rtsp.max_clients. Close one, or raise it.`,
			);

		const session = new RtspSession(
			presentation,
			{nodeName: node.config['node.name'], budget: node.budget, isForPeer: !isThisMachine(this.#host)},
			reason => this.close(reason),
		);
		sessions.add((this.#session = session));
		try {
			await pictures.attach(wanted, session.reader);
			return session;
		} catch (error) {
			this.#endSession('');
			void session.reader.close();
			throw error;
		}
	}

	#sessionOf({headers}: Request): RtspSession {
		const session = this.#session;
		if (session?.transport && headers.get('session')?.split(';')[0]!.trim() === session.id) return session;
		throw new Refusal(454, 'this connection has no such session. Send SETUP first.');
	}

	#play(): void {
		const session = this.#session;
		if (session && !session.hasPlayed)
			this.#log(`plays ${printable(session.presentation.name)} by ${session.transport!.name}`);
		session?.play();
	}

	#endSession(reason: string): void {
		const session = this.#session;
		if (!session) return;
		this.#session = undefined;
		this.shared.sessions.delete(session);
		session.end();
		if (session.hasPlayed) this.#log(`no longer plays ${printable(session.presentation.name)}: ${reason}`);
		this.shared.pictures.linger(session.presentation.wanted, session.reader);
	}

	#checkLife(): void {
		const now = performance.now();
		const timeoutMs = this.shared.node.config['rtsp.timeout_ms'];
		const session = this.#session;
		// Many players send nothing more once video comes over TCP. That they take the video is life enough.
		const isTaking = session?.isPlaying && session.transport?.name === 'TCP' && session.takesVideo();
		if (this.#isAnswering || isTaking) this.#heardAt = now;
		if (!this.#login.isDone && now - this.#acceptedAt > loginTimeoutMs) this.socket.destroy();
		else if (now - this.#heardAt > timeoutMs)
			this.close(`it has shown no life for ${timeoutMs} ms, which is rtsp.timeout_ms`);
	}

	#log(text: string): void {
		this.shared.node.events.publish('info', `the RTSP player at ${this.#host} ${text}`);
	}
}
