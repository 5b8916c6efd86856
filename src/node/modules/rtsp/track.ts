import {RtpSender, type Payload} from '../../../media/containers/rtp.js';
import type {Frame} from '../../../media/frame.js';
import type {Transport} from './transports.js';

const reportEveryMs = 5000;

/** The video or the sound of one player: its RTP stream, and the way that it takes once it has been set up. */
export class RtspTrack {
	readonly sender: RtpSender;
	transport: Transport | undefined;
	#reportedAt = -Infinity;

	constructor(
		readonly url: string,
		nodeName: string,
		payload?: Payload,
	) {
		this.sender = new RtpSender(nodeName, payload);
	}

	/** Its part of RTP-Info. */
	position(now: number): string {
		return `url=${this.url};seq=${this.sender.sequence};rtptime=${this.sender.timestampAt(now)}`;
	}

	/** As a sink's `write`. Players keep sound and picture in step by the reports. */
	send(frame: Frame): Promise<boolean> | void {
		const {sender, transport} = this;
		if (!transport) return;
		const sending = transport.send(sender.packetsOf(frame, transport.channels[0]), frame);
		const now = performance.now();
		if (now - this.#reportedAt >= reportEveryMs) {
			this.#reportedAt = now;
			transport.sendReport(sender.report(transport.channels[1]));
		}

		return sending;
	}

	end(saysGoodbye: boolean): void {
		const {transport} = this;
		if (saysGoodbye) transport?.sendReport(this.sender.report(transport.channels[1], true));
		transport?.close();
		this.transport = undefined;
	}
}
