import test from 'ava';
import {until} from '../rig/until.js';
import {Reconciler} from '#dist/base/reconciler.js';

/** A resource whose edges are written `a>b`. `steps` lists those that ran. */
function build(t, edges, {wanted, overrides = {}, reconciler, failures = [], ...graph}) {
	reconciler ??= new Reconciler({moved() {}, failed: (_name, reason) => failures.push(reason)});
	const steps = [];
	const transitions = edges.split(' ').map(edge => {
		const [from, to] = edge.split('>');
		const {run, blockedBy} = overrides[edge] ?? {};
		return {from, to, blockedBy, run: signal => steps.push(edge) && run?.(signal)};
	});
	const resource = reconciler.add({name: 'thing', rest: 'a', wanted: () => wanted, transitions, ...graph});
	t.teardown(() => resource.retire());
	return {resource, steps, reconciler, reaches: state => until(`state ${state}`, () => resource.state === state)};
}

test('takes the shortest path, and goes back to rest when it is retired', async t => {
	const {resource, steps, reaches} = build(t, 'a>b b>c c>d b>d d>b b>a', {wanted: 'd'});
	await reaches('d');
	t.like(resource.report(), {progress: 'stable', wanted: 'd', current: 'd', reason: ''});
	await resource.retire();
	t.deepEqual(steps, ['a>b', 'b>d', 'd>b', 'b>a']);
});

test('is not stable while it has trouble in the wanted state', async t => {
	let trouble = 'no frames yet';
	const {resource, reaches} = build(t, 'a>b b>a', {wanted: 'b', trouble: () => trouble});
	await reaches('b');
	t.like(resource.report(), {progress: 'blocked', current: 'b', reason: 'no frames yet'});
	trouble = undefined;
	t.like(resource.report(), {progress: 'stable', reason: ''});
});

test('says when there is no path', t => {
	t.is(build(t, 'a>b b>a', {wanted: 'z'}).resource.report().progress, 'no-path');
});

test('waits for what it depends on, and says so', async t => {
	let blocker = 'the transport';
	const {resource, reaches} = build(t, 'a>b b>c c>a', {wanted: 'c', overrides: {'b>c': {blockedBy: () => blocker}}});
	await reaches('b');
	t.like(resource.report(), {progress: 'blocked', reason: 'the transport'});
	blocker = undefined;
	await reaches('c');
});

test('retries a failing step, and reports its reason once', async t => {
	const failures = [];
	let tries = 0;
	const run = () => (++tries < 3 ? Promise.reject(new Error('busy')) : undefined);
	const {resource, reaches} = build(t, 'a>b b>a', {wanted: 'b', overrides: {'a>b': {run}}, failures});
	await until('a failure', () => resource.problem === 'busy');
	await reaches('b');
	t.deepEqual(failures, ['busy']);
	t.is(resource.problem, '');
});

test('repairs a state that was forced back, also in the middle of a step', async t => {
	let isFirst = true;
	const run = () => {
		if (isFirst) thing.resource.force('a', 'unplugged');
		isFirst = false;
	};

	const thing = build(t, 'a>b b>c c>a', {wanted: 'c', overrides: {'b>c': {run}}});
	await thing.reaches('c');
	t.deepEqual(thing.steps, ['a>b', 'b>c', 'a>b', 'b>c']);
});

test('a step that hangs holds up no other resource, and is aborted on retiring', async t => {
	const run = signal => new Promise((_resolve, reject) => signal.addEventListener('abort', reject));
	const slow = build(t, 'a>b b>a', {wanted: 'b', overrides: {'a>b': {run}}});
	await build(t, 'a>b b>c c>a', {wanted: 'c', reconciler: slow.reconciler}).reaches('c');
	t.is(slow.resource.report().progress, 'working');
	await slow.resource.retire();
	t.is(slow.resource.state, 'a');
});
