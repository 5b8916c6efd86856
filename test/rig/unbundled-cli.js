// The command, made of the same modules that tests import, for a test that patches one. The bundle has its own copies.
import {main} from '#dist/cli/main.js';

await main();
