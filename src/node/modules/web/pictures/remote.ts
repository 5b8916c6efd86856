import {reasonOf} from '../../../../base/errors.js';
import type {Resource} from '../../../../base/reconciler.js';
import {listDevices} from '../../../../controller/devices.js';
import {findNode} from '../../../../controller/find-node.js';
import type {Session} from '../../../../controller/session.js';
import {subscribe, type Subscription} from '../../../../controller/subscription.js';
import type {Output} from '../../../../media/stream.js';
import {RequestError} from '../../../../protocol/status.js';
import {Refusal} from '../exchange.js';
import type {WebContext} from '../web-context.js';
import type {Supply} from './feeds.js';
import {UsualSource, type Wanted} from './subject.js';

const usualSources = new WeakMap<Session, UsualSource>();

/** Another node's frames, brought over the controller's connection. Nothing if the word names this node. */
export async function remoteSupply(web: WebContext, nodeWord: string, wanted: Wanted): Promise<Supply | undefined> {
	const controller = await web.controller();
	const find = async (): Promise<Session> => findNode(controller, nodeWord);
	const session = await find().catch((error: unknown) => {
		throw new Refusal(404, reasonOf(error));
	});
	if (session.nonce === web.node.nonce) return undefined;
	if (session.status === 'locked') throw new Refusal(502, `${session.name} is locked: ${session.problem}`);
	if (session.status === 'live' && !session.supports('subscribe')) {
		throw new Refusal(502, `${session.name} sends no previews. Bring a stream here with start-ingest, and view that.`);
	}

	return {
		key: JSON.stringify([session.index, wanted.subject, wanted.cameraNumber, wanted.shape]),
		open: async output => follow(web, session, find, wanted, output),
	};
}

async function usualSourceOf(session: Session, cameraNumber: number | undefined): Promise<string> {
	const usual = usualSources.get(session) ?? new UsualSource();
	usualSources.set(session, usual);
	return usual.pick((await listDevices(session)).devices, cameraNumber);
}

/** Subscribes, and does so again whenever the node is back. Throws only if the node refuses the first time. */
async function follow(
	{node}: WebContext,
	session: Session,
	findAgain: () => Promise<Session>,
	{subject, cameraNumber, shape}: Wanted,
	output: Output,
): Promise<() => Promise<void>> {
	let subscription: Subscription | undefined;
	const showAway = (reason: string): void => output.changed?.({state: 'interrupted', reason});
	let endFirstTry: (error?: unknown) => void;
	const firstTry = new Promise<unknown>(resolve => (endFirstTry = resolve));

	const start = async (): Promise<void> => {
		try {
			// A node that restarts on another port is another session.
			if (session.status === 'lost') session = await findAgain().catch(() => session);
			subject ??= await usualSourceOf(session, cameraNumber);
			subscription = await subscribe(
				session,
				subject,
				{...shape, settled: true},
				{
					frame: frame => output.write(frame),
					status: ({state, reason}) => output.changed?.({state, reason}),
					ended(reason) {
						showAway(reason);
						resource.force('unsubscribed', reason);
					},
				},
			);
			endFirstTry();
		} catch (error) {
			showAway(reasonOf(error));
			endFirstTry(error);
			throw error;
		}
	};

	const resource: Resource<'unsubscribed' | 'subscribed'> = node.reconciler.add({
		name: `HTTP view of ${session.name}`,
		rest: 'unsubscribed',
		wanted: () => 'subscribed',
		transitions: [
			{from: 'unsubscribed', to: 'subscribed', run: start},
			{from: 'subscribed', to: 'unsubscribed', run: () => subscription?.close()},
		],
	});
	const failure = await firstTry;
	if (failure instanceof RequestError || failure instanceof Refusal) {
		await resource.retire();
		throw failure;
	}

	return async () => resource.retire();
}
