import {exchanges} from '../struct-request.js';
import {media_device_info, media_link_desc, media_v2_topology} from './structs.js';

/** The Media Controller's ioctls, named as in the kernel after `MEDIA_IOC_`. */
export const MEDIA_IOC = {
	DEVICE_INFO: exchanges('|', 0, media_device_info),
	SETUP_LINK: exchanges('|', 3, media_link_desc),
	G_TOPOLOGY: exchanges('|', 4, media_v2_topology),
};
