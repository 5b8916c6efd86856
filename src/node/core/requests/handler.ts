import type {CommandName, ReplyOf, RequestOf} from '../../../protocol/commands.js';
import type {ServerSession} from './server-session.js';

type Answer<N extends CommandName> = keyof ReplyOf<N> extends never ? void : ReplyOf<N>;

/** Carries out one command. It refuses by throwing a RequestError. */
export type Handler<N extends CommandName> = (
	request: RequestOf<N>,
	client: ServerSession,
) => Answer<N> | Promise<Answer<N>>;

export type Handlers = {[N in CommandName]?: Handler<N>};
