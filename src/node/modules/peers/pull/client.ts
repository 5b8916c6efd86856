// The parts of the controller that a pull uses. They load with the first pull.
export {RemoteSource} from '../../../../controller/remote-source.js';
export {Session} from '../../../../controller/session.js';
