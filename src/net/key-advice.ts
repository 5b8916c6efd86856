/** How many other machines take this machine's key, and how many have another. */
export type KeyTally = {sharing: number; refusing: number};

const changeHere = 'run `vconsole key --force KEY` here (`vconsole key` on it prints KEY)';
const changeThere = 'run `vconsole key --force KEY` on it (`vconsole key` here prints KEY)';

/** What to do about a peer with another key: the smaller side changes. Without a tally, or at a tie, either may. */
export function adviseOnKey(tally?: KeyTally): string {
	const eitherWay = `If this machine is the new one, ${changeHere}. If that machine is, ${changeThere}`;
	if (!tally) return `${eitherWay}. \`vconsole doctor\` compares all peers`;
	const {sharing, refusing} = tally;
	const ours = sharing + 1;
	if (refusing > ours) return `${refusing} machines refuse this machine's key, so ${changeHere}`;
	return refusing < ours ? `${ours} machines share this machine's key, so ${changeThere}` : eitherWay;
}
