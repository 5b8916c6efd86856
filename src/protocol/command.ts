import {struct, type Field, type Shape, type ValuesOf} from './fields.js';

/** `reads` changes nothing, `feeds` belongs to a sender of video, and `administers` is for the node's owner alone. */
export type Effect = 'reads' | 'changes' | 'feeds' | 'administers';

export type Command<Request, Reply> = {code: number; effect: Effect; request: Field<Request>; reply: Field<Reply>};

/** Declares a command for both directions. */
export function command<Request extends Shape, Reply extends Shape>(
	code: number,
	effect: Effect,
	request: Request,
	reply: Reply,
): Command<ValuesOf<Request>, ValuesOf<Reply>> {
	return {code, effect, request: struct(request), reply: struct(reply)};
}
