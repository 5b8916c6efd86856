/** One line of the doctor's report. */
export type Finding = {subject: string; level: 'ok' | 'note' | 'problem'; finding: string; fix?: string};
