// What devices and streams are called in titles. Where another node has the same, the title names the node.
import {formatAddress} from '../../base/address.js';
import type {Controller} from '../../controller/controller.js';
import {clashesOf} from '../../controller/find-node.js';
import type {Session} from '../../controller/session.js';
import type {DeviceInfo, DeviceTree} from '../../protocol/devices.js';
import {deviceLabel} from './device-label.js';
import {originOf} from './leg-labels.js';
import {deviceOf, rootOf} from './legs.js';
import type {Subject} from './model.js';

/** A node's name, or its address if another node has that name too. */
const nodeLabel = (controller: Controller, session: Session): string =>
	session.isLocal || clashesOf(controller, session).length === 0 ? session.name : formatAddress(session.address);

const isElsewhere = ({sessions}: Controller, session: Session, has: (tree: DeviceTree) => boolean): boolean =>
	sessions.some(other => other !== session && has(other.tree));

const hasTwin = (controller: Controller, session: Session, device: DeviceInfo): boolean =>
	isElsewhere(controller, session, ({devices}) => devices.some(other => deviceLabel(other) === deviceLabel(device)));

/** The node that a subject's pictures come from. */
export function sourceNodeLabel(controller: Controller, subject: Subject): string {
	const camera = 'leg' in subject ? deviceOf(rootOf(subject.leg)) : subject;
	if (camera) return nodeLabel(controller, camera.session);
	return 'leg' in subject ? originOf(rootOf(subject.leg)).node : '';
}

/** The node comes first, since a narrow pane cuts the end of its title. */
export function subjectTitle(controller: Controller, subject: Subject): string {
	const camera = 'leg' in subject ? deviceOf(rootOf(subject.leg)) : subject;
	const node = camera && hasTwin(controller, camera.session, camera.device) && nodeLabel(controller, camera.session);
	const name = 'leg' in subject ? `stream ${subject.leg.stats.streamId}` : deviceLabel(subject.device);
	return node ? `${node} ${name}` : name;
}

export function mediaTitle(controller: Controller, session: Session, mediaPath: string): string {
	const isCommon = isElsewhere(controller, session, ({media}) => media.some(({path}) => path === mediaPath));
	return isCommon ? `${nodeLabel(controller, session)} ${mediaPath}` : mediaPath;
}
