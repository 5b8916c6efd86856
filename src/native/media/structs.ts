// The structs of linux/media.h that vconsole uses, under the kernel's names.
import {array, text, u16, u32, u64} from '../struct-types.js';
import {packed, struct, union} from '../struct.js';

export const media_device_info = struct({
	driver: text(16),
	model: text(32),
	serial: text(40),
	bus_info: text(32),
	media_version: u32,
	hw_revision: u32,
	driver_version: u32,
	reserved: array(u32, 31),
});

export const media_pad_desc = struct({entity: u32, index: u16, flags: u32, reserved: array(u32, 2)});

export const media_link_desc = struct({
	source: media_pad_desc,
	sink: media_pad_desc,
	flags: u32,
	reserved: array(u32, 2),
});

export const media_v2_entity = packed({id: u32, name: text(64), function: u32, flags: u32, reserved: array(u32, 5)});

export const media_v2_interface = packed({
	id: u32,
	intf_type: u32,
	flags: u32,
	reserved: array(u32, 9),
	either: union({devnode: packed({major: u32, minor: u32}), raw: array(u32, 16)}),
});

export const media_v2_pad = packed({id: u32, entity_id: u32, flags: u32, index: u32, reserved: array(u32, 4)});

export const media_v2_link = packed({id: u32, source_id: u32, sink_id: u32, flags: u32, reserved: array(u32, 6)});

export const media_v2_topology = packed({
	topology_version: u64,
	num_entities: u32,
	reserved1: u32,
	ptr_entities: u64,
	num_interfaces: u32,
	reserved2: u32,
	ptr_interfaces: u64,
	num_pads: u32,
	reserved3: u32,
	ptr_pads: u64,
	num_links: u32,
	reserved4: u32,
	ptr_links: u64,
});
