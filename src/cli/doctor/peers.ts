import {formatAddress} from '../../base/address.js';
import type {Config} from '../../config/config.js';
import {isSameBox} from '../../net/box.js';
import {fromProblem, type Finding, type Verdict} from './finding.js';
import type {Survey, Visit} from './survey.js';

const noticeableMs = 2000;
const harmfulMs = 60_000;

/** A node as the report names it. Its address tells it from another of the same name. */
export function titleOfNode({name, address}: Visit): string {
	const where = formatAddress(address);
	return name === where ? where : `${name} at ${where}`;
}

function verdictOn({status, problem, hello, isSecure, isHere, far, address}: Visit): Verdict {
	if (status === 'locked') {
		const verdict = fromProblem(problem, 'Share a key with `vconsole key`');
		return {...verdict, finding: `does not let us in: ${verdict.finding}`};
	}

	if (status !== 'live') {
		const fix = `Check that a node runs there, and that its firewall allows TCP port ${address.port}`;
		return {level: 'problem', finding: problem, fix};
	}

	const how = far ? 'through a gateway' : isHere ? 'on this machine' : isSecure ? 'with the key' : 'in the clear';
	return {level: 'ok', finding: `lets us in, ${how} (${hello?.software ?? 'a plain video-node'})`};
}

/** Says of each peer whether it lets us in, and why not. */
export function checkPeers({service, nodes}: Survey, config: Config): Finding[] {
	const peers = nodes.filter(node => node !== service);
	if (peers.length > 0) return peers.map(peer => ({subject: `peer ${titleOfNode(peer)}`, ...verdictOn(peer)}));
	if (!config['discovery.enabled']) return [];
	const fix = 'If other nodes run, and multicast does not reach them, name them with --peer HOST:PORT';
	return [{subject: 'peers', level: 'note', finding: 'none heard', fix}];
}

/** Finds the names that more than one node has, and a name that a node started here would share. */
export function checkNames({nodes}: Survey, config: Config): Finding[] {
	const byName = new Map<string, Visit[]>();
	for (const node of nodes.filter(({status}) => status !== 'lost'))
		byName.set(node.name.toLowerCase(), [...(byName.get(node.name.toLowerCase()) ?? []), node]);
	const fix = 'Give each its own host name (sudo hostnamectl set-hostname NAME) or node.name, and restart its node';
	return [...byName].flatMap(([name, namesakes]): Finding[] => {
		const first = namesakes[0]!;
		const subject = `name ${first.name}`;
		const places = namesakes.map(({address, isHere}) => `${formatAddress(address)}${isHere ? ' (this machine)' : ''}`);
		if (namesakes.length > 1) {
			const isOneMachine = namesakes.every(
				({isHere, hello}) => (isHere && first.isHere) || isSameBox(hello?.box, first.hello?.box),
			);
			const finding = `a clash: ${namesakes.length} nodes have this name, at ${places.join(' and ')}`;
			return [{subject, level: 'problem', finding, fix: isOneMachine ? 'Give each its own --name' : fix}];
		}

		if (first.isHere || name !== config['node.name'].toLowerCase()) return [];
		return [
			{subject, level: 'problem', finding: `a clash: it is this machine's name, and ${places[0]} has it too`, fix},
		];
	});
}

function describeSpan(ms: number): string {
	const units = {days: 86_400_000, hours: 3_600_000, minutes: 60_000};
	const [unit, length] = Object.entries(units).find(([, each]) => ms >= 2 * each) ?? ['s', 1000];
	return `${Math.round(ms / length)} ${unit}`;
}

/** Streams need no common clock, but the names of recordings and the times in logs come from each machine's own. */
export function checkClocks({nodes}: Survey): Finding[] {
	const timed = nodes.filter(({clockAheadMs, isHere}) => clockAheadMs !== undefined && (!isHere || clockAheadMs !== 0));
	const off = timed.filter(({clockAheadMs}) => Math.abs(clockAheadMs!) >= noticeableMs);
	if (off.length === 0) {
		const finding = `the peers are within ${describeSpan(noticeableMs)} of this machine`;
		return timed.length > 0 ? [{subject: 'clocks', level: 'ok', finding}] : [];
	}

	const offsets = timed.map(({clockAheadMs}) => clockAheadMs!);
	const doPeersAgree = Math.max(...offsets) - Math.min(...offsets) < noticeableMs;
	const hasWitness = timed.length > off.length;
	const isOursWrong = doPeersAgree && new Set(timed.map(({address}) => address.host)).size > 1;
	const where = hasWitness
		? 'that machine'
		: isOursWrong
			? 'this machine, as its peers agree'
			: 'the machine that is wrong';
	return off.map(node => {
		const ms = node.clockAheadMs!;
		return {
			subject: `clock of ${titleOfNode(node)}`,
			level: Math.abs(ms) >= harmfulMs ? 'problem' : 'note',
			finding: `${describeSpan(Math.abs(ms))} ${ms > 0 ? 'ahead of' : 'behind'} this machine's`,
			fix: `On ${where}, run: sudo timedatectl set-ntp true`,
		};
	});
}
