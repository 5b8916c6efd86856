/** One line of the doctor's report. */
export type Finding = {subject: string; level: 'ok' | 'note' | 'problem'; finding: string; fix?: string};

/** A finding before it is given its subject. */
export type Verdict = Omit<Finding, 'subject'>;
