import test from 'ava';

/** What `testWith` gave, but for tests that mostly wait, and so can run at the same time. */
export const concurrent = chosen => (chosen === test.serial ? test : chosen);
