import type {FrameInfo} from '../media/frame.js';
import {encodeMessage} from '../protocol/messages.js';

/** How often CLOCK goes out, while timed frames do. */
const tellEveryMs = 1000;
// Crystals differ by under 200 ppm. A CLOCK that seems later than that allows has only waited behind other bytes.
const maxDrift = 0.0002;
/** A CLOCK that came sooner than any before it corrects the offset at this pace, so that frames keep their spacing. */
const maxSlew = 0.005;
const stepAfterMs = 250;
const maxAheadMs = 10_000;
const maxAgeMs = 365 * 86_400_000;

/**
 * Carries frames' times over one connection. Each side has only its own monotonic clock, so it does not matter whether
 * either wall clock is set. The offset between the two is taken from the CLOCK messages that came fastest.
 */
export class PeerClock {
	#toldAt = -Infinity;
	#offset: number | undefined;
	#heardAt = 0;

	/** The parts of a timed frame, with a CLOCK message before them if one is due. */
	announce(parts: Buffer[], now: number = performance.now()): Buffer[] {
		if (now - this.#toldAt < tellEveryMs) return parts;
		this.#toldAt = now;
		return [encodeMessage('clock', {now}), ...parts];
	}

	hear(peerTime: number, now: number = performance.now()): void {
		const sample = now - peerTime;
		if (!Number.isFinite(sample)) return;
		const offset = this.#offset ?? Infinity;
		const elapsed = now - this.#heardAt;
		const slewed = Math.min(
			Math.max(sample, offset - Math.min(elapsed, tellEveryMs) * maxSlew),
			offset + elapsed * maxDrift,
		);
		this.#offset = sample < offset - stepAfterMs ? sample : slewed;
		this.#heardAt = now;
	}

	/** A borrowed frame's times on this process's clock. Times that cannot be true give way to the time of arrival. */
	localTimes(peer: {pts: number; dts: number}, now: number = performance.now()): FrameInfo {
		const offset = this.#offset ?? Number.NaN;
		const [pts, dts] = [peer.pts + offset, peer.dts + offset];
		const isPlausible = dts < now + maxAheadMs && dts > now - maxAgeMs && Math.abs(pts - dts) < maxAgeMs;
		return isPlausible ? {pts, dts, isBorrowed: true} : {pts: now, isBorrowed: true};
	}
}
