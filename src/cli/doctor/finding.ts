/** One line of the doctor's report. */
export type Finding = {subject: string; level: 'ok' | 'note' | 'problem'; finding: string; fix?: string};

/** A finding before it is given its subject. */
export type Verdict = Omit<Finding, 'subject'>;

/** Errors are worded as "what is wrong. What to do". */
export function fromProblem(problem: string, usualFix: string): Verdict {
	const [, finding, fix] = /^(.*?)(?:\. (.*?))?\.?$/s.exec(problem)!;
	return {level: 'problem', finding: finding!, fix: fix ?? usualFix};
}

/** An optional part that is not there. */
export const missing = (subject: string, without: string, debianPackage: string): Finding => ({
	subject,
	level: 'note',
	finding: `not installed, so ${without}`,
	fix: `sudo apt install ${debianPackage}`,
});
