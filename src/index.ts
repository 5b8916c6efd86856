// The library. Every export is kept in every later release, so there are few.
export {startNode, CommandError} from './library/node.js';
export type {CommandResult, EmbeddedNode, FrameOptions, NodeOptions, VideoFrame} from './library/node.js';
export {createMessageReader, decodeReply, decodeRequest} from './library/codec.js';
export {encodeReply, encodeRequest, type CommandName, type ReplyOf, type RequestOf} from './protocol/commands.js';
export {Codec, PixelFormat, type WireFormat} from './protocol/formats.js';
export {encodeMessage, type Message} from './protocol/messages.js';
export {Status} from './protocol/status.js';
