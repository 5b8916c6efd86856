import {outputWish} from '../sinks/outputs/wish.js';
import {recordWish} from '../sinks/recorder/wish.js';
import {displayWish} from '../sinks/window/wish.js';
import {ingestWish} from './ingest.js';
import {relayWish} from './relay.js';
import type {AnyWishKind} from './wishes.js';

/** Every kind of wish, so that stored ones can be brought back. */
export const wishKinds: AnyWishKind[] = [ingestWish, relayWish, recordWish, displayWish, outputWish];
