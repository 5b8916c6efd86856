import fs from 'node:fs';
import path from 'node:path';
import {replaceFile} from '../../../base/replace-file.js';
import type {Config} from '../../../config/config.js';
import {claimFreeName, claimNumber, numberedName, numberOf, type NameClaim} from '../../../net/node-name.js';

const fileIn = (directory: string): string => path.join(directory, 'node-number');

function storedNumber(directory: string): number | undefined {
	try {
		const [digits] = /^\d{1,4}$/.exec(fs.readFileSync(fileIn(directory), 'utf8').trim()) ?? [];
		return digits === undefined ? undefined : Number(digits);
	} catch {
		return undefined;
	}
}

/** The N of a default name, HOST:N. A node with a state directory keeps its N, since routes to it are stored by name. */
export class OwnName {
	#claim: NameClaim | undefined;
	/** Set while the node has another name than its own, which must stay stored. */
	#isStandIn = false;

	constructor(
		private readonly config: Config,
		private readonly warn: (text: string) => void,
	) {}

	/** Settles `node.name`. Any name but the default stays as it is. */
	async take(directory: string): Promise<void> {
		const {config} = this;
		const number = numberOf(config['node.name']);
		if (number === undefined) return;
		if (number > 0) return void (this.#claim = await claimNumber(number));

		const stored = directory ? storedNumber(directory) : undefined;
		this.#claim = await claimFreeName(stored);
		config['node.name'] = this.#claim.name;
		if (stored === undefined || this.#claim.name === numberedName(stored)) return;
		this.#isStandIn = true;
		this.warn(
			`this node was ${numberedName(stored)}, but another node on this machine has that name, so it is ${this.#claim.name} for now. End the other node, then run \`vconsole restart\`.`,
		);
	}

	async store(directory: string): Promise<void> {
		const number = numberOf(this.config['node.name']);
		if (number === undefined || this.#isStandIn || number === storedNumber(directory)) return;
		// The state file warns of a disk that cannot be written.
		await replaceFile(fileIn(directory), `${number}\n`, {isDurable: true}).catch(() => {});
	}

	release(): void {
		this.#claim?.release();
	}
}
