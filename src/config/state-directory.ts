import type {Config} from './config.js';
import {stateDirectory} from './directories.js';

/** Where a node keeps its state, or would once it has detached. */
export const stateDirectoryOf = (config: Config): string => config['node.state_dir'] || stateDirectory();
