import {reasonOf} from '../base/errors.js';
import {optionsOf, usageOf, type Command, type Parameter} from './command.js';

/** A command's input, from the words after its name. A mistake is reported with the usage line. */
export function parseArguments(command: Command, words: string[]): Record<string, unknown> {
	const fail = (problem: string): never => {
		throw new Error(`${problem.replace(/\.$/, '')}${problem.endsWith('?') ? '' : '.'} usage: ${usageOf(command)}`);
	};

	const parse = (label: string, parameter: Parameter<unknown>, given: string[]): unknown => {
		try {
			return parameter.parse(...given);
		} catch (error) {
			const reason = reasonOf(error);
			return fail(reason.startsWith('must') ? `${label} ${reason}` : reason);
		}
	};

	const input: Record<string, unknown> = {};
	const rest = [...words];
	const {options} = command;
	for (let match; options && (match = /^([a-z_]+)=(.*)$/is.exec(rest.at(-1) ?? '')); rest.pop()) {
		const key = match[1]!.toLowerCase();
		if (!Object.hasOwn(options, key) && command.takesEqualsSign) break;
		if (!Object.hasOwn(options, key)) fail(`${key} is not an option. There are ${optionsOf(command).join(', ')}`);
		if (key in input) fail(`${key} is given twice`);
		input[key] = parse(key, options[key]!, [match[2]!]);
	}

	for (const [key, parameter] of Object.entries(command.parameters)) {
		const count = rest[0] === undefined ? 1 : (parameter.wordCount?.(rest[0]) ?? 1);
		if (rest.length > 0) input[key] = parse(parameter.name, parameter, rest.splice(0, count));
		else if (!parameter.isOptional) fail(`${parameter.name} is missing`);
	}

	if (rest.length > 0) fail(`"${rest[0]}" is one argument too many`);
	return input;
}

/** The parameter that the next word after these would go to. */
export function parameterAfter({parameters}: Command, words: string[]): Parameter<unknown> | undefined {
	let at = 0;
	for (const parameter of Object.values(parameters)) {
		if (at >= words.length) return at === words.length ? parameter : undefined;
		at += parameter.wordCount?.(words[at]!) ?? 1;
	}

	return undefined;
}
