import {printable} from '../../../../base/text/sanitize.js';
import {Shell} from '../../../../controller/shell.js';
import {parseWanted} from '../../../core/viewers/query.js';
import {Refusal} from '../../../core/viewers/refusal.js';
import {send, type Exchange} from '../exchange.js';
import type {WebContext} from '../web-context.js';

/** Serves `/?action=command`. It runs `set-control` as the API would, so the same rights apply. */
export async function serveControl(exchange: Exchange, web: WebContext): Promise<void> {
	const {request, response, query, signal} = exchange;
	if (request.method !== 'GET') throw new Refusal(405, 'a command takes GET.', {Allow: 'GET'});
	const given = (name: string): string => query.get(name)?.trim() || '0';
	const id = query.get('id');
	if (!id)
		throw new Refusal(400, 'give the control as id=ID, and its value as value=VALUE. enum-controls lists the ids.');
	if (given('dest') !== '0' || !['0', '1'].includes(given('group'))) {
		throw new Refusal(
			400,
			"only a camera's controls can be set, with dest=0 and group=1. For another size or quality, give /stream a width or a quality.",
		);
	}

	if (!/^\d{1,3}$/.test(given('plugin')))
		throw new Refusal(400, 'plugin must be the number of a camera, counted from 0.');
	const {node, subject} = parseWanted(query);
	if (node !== undefined || typeof subject === 'number') {
		throw new Refusal(400, "a command sets a control of this node's own device. For another node, use /api.");
	}

	web.admit(exchange);
	const name = subject ?? web.pictures.ownSource(Number(given('plugin')));
	const source = await web.node.devices.resolve({name, rights: 'peer'});
	if (typeof source === 'string') throw new Refusal(503, source);
	const deviceId = source.deviceId ?? source.adHoc?.id;
	if (!deviceId) throw new Refusal(400, `${source.name} is not a device of this node, so it has no controls.`);
	const words = ['set-control', deviceId, id, given('value')];
	const outcome = (await new Shell(await web.network.controller()).run(words, {signal}))!;
	const result = outcome.ok ? '0' : `-1\n${outcome.error}\n`;
	send(response, outcome.ok ? 200 : 422, 'text/plain; charset=utf-8', `${printable(id)}: ${result}`);
}
