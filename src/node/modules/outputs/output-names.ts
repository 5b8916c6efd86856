import {withoutSecrets} from '../../../base/text/sanitize.js';
import {hidePasswords} from '../../../base/text/secrets.js';

/** What consoles see of targets. A stream's targets that differ only in their secrets are told apart by a number. */
export class OutputNames {
	readonly #byStream = new Map<number, Map<string, string>>();

	/** @param targetsOf The targets that a stream has now. */
	constructor(private readonly targetsOf: (streamId: number) => string[]) {}

	add(streamId: number, target: string): string {
		const running = this.targetsOf(streamId);
		const names = new Map([...(this.#byStream.get(streamId) ?? [])].filter(([old]) => running.includes(old)));
		const taken = new Set(names.values());
		const shown = withoutSecrets(target);
		let name = shown;
		for (let number = 2; taken.has(name); number++) name = `${shown}#${number}`;
		if (!names.has(target)) names.set(target, name);
		this.#byStream.set(streamId, names);
		return names.get(target)!;
	}

	/** The target that a word means: as it was given, as it is shown, with only its password hidden, or with no number. */
	find(streamId: number, word: string): string | undefined {
		const forms = [
			(target: string) => target,
			(target: string) => withoutSecrets(this.#byStream.get(streamId)?.get(target) ?? target),
			hidePasswords,
			withoutSecrets,
		];
		return forms.flatMap(form => this.targetsOf(streamId).filter(target => form(target) === word))[0];
	}
}
