/* eslint-disable no-control-regex */

/** Takes what a terminal sends, in order. `keys` never ends with an Esc. */
export type InputParts = {keys: (text: string) => void; escape: () => void; report: (report: string) => void};

export const statusReport = '\x1B[0n';

/** What follows the Esc of each kind of report: whole, and as far as a read may have cut it. Its letters would act as keys. */
const kinds = [
	// An SGR mouse report, or one that was cut short.
	[/\[<[\d;-]*[Mm]?/, /\[<[\d;-]{0,32}/],
	// The three-byte mouse report of a terminal without SGR.
	[/\[M[^\x1B]{0,3}/, /\[M[^\x1B]{0,2}/],
	// The status, the cell size, the device's attributes and its graphics.
	[/\[(?:0n|6;\d+;\d+t|\?[\d;]*[cS])/, /\[(?:0|6[\d;]{0,16}|\?[\d;]{0,128})?/],
	// The terminal's name, a setting, and the answer to a kitty image.
	[/(?:P>\||P[01]\$r|_G)[^\x1B]*\x1B\\/, /(?:P>|P[01]\$|_G)[^\x1B]{0,256}\x1B?|P[01]?|_/],
] as const;
const reports = new RegExp(`(\x1B(?:${kinds.map(([whole]) => whole.source).join('|')}))`);
const unfinishedReport = new RegExp(`\x1B(?:${kinds.map(([, cut]) => cut.source).join('|')})?$`);
/** The starts of reports that are also keys: Esc, alone or with Alt's P or _. */
const mayBeKey = /^\x1B[P_]?$/;

/** The rest of a report, as nobody would type it in one read. */
const lateReport = /^(\[(<\d|0n|\?\d|6;)|P(>\||[01]\$r)|_Gi=)/;

const escapeTimeoutMs = 30;
/** For this long after an Esc, a `[` may be the rest of a report that a slow link has cut after its first byte. */
const lateReportMs = 500;

/** Separates a terminal's reports from its keys, wherever the reads cut them. */
export class InputSplitter {
	#held = '';
	/** When the last input was a lone Esc: the time at which that Esc was passed on. */
	#escapedAt: number | undefined;
	#timer: NodeJS.Timeout | undefined;

	constructor(private readonly parts: InputParts) {}

	write(more: string): void {
		clearTimeout(this.#timer);
		let text = this.#held + more;
		if (this.#escapedAt !== undefined) {
			const leftMs = this.#escapedAt + lateReportMs - performance.now();
			if (/^\[<?$/.test(text) && leftMs > 0) return this.#hold(text, leftMs);
			if (lateReport.test(text)) text = `\x1B${text}`;
			this.#escapedAt = undefined;
		}

		const [unfinished = ''] = unfinishedReport.exec(text) ?? [];
		this.#hold(unfinished, mayBeKey.test(unfinished) ? escapeTimeoutMs : undefined);
		const pieces = text.slice(0, text.length - unfinished.length).split(reports);
		for (const [place, piece] of pieces.entries()) {
			if (place % 2 === 1) this.parts.report(piece);
			else this.#passKeys(piece);
		}
	}

	/** Keeps text until more comes. If the time runs out first, the text was keys after all. */
	#hold(text: string, forMs: number | undefined): void {
		this.#held = text;
		if (forMs === undefined) return;
		this.#timer = setTimeout(() => {
			this.#held = '';
			this.#escapedAt = text === '\x1B' ? performance.now() : undefined;
			this.#passKeys(text);
		}, forMs);
	}

	#passKeys(text: string): void {
		let end = text.length;
		while (text[end - 1] === '\x1B') end--;
		if (end > 0) this.parts.keys(text.slice(0, end));
		for (; end < text.length; end++) this.parts.escape();
	}
}
