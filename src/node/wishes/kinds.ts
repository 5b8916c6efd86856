import type {AnyWishKind} from '../core/tasks.js';
import {displayWish} from '../modules/desktop/window/display-task.js';
import {outputWish} from '../modules/outputs/module.js';
import {ingestWish} from '../modules/peers/ingest.js';
import {relayWish} from '../modules/peers/relay.js';
import {recordWish} from '../modules/record/module.js';

/** Every kind of wish, so that stored ones can be brought back. */
export const wishKinds: AnyWishKind[] = [ingestWish, relayWish, recordWish, displayWish, outputWish];
