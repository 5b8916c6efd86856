/** The controls that a node adds to every video source. The kernel has no class with these ids. */
export const PictureControl = {
	rotation: 0x00d1_0901,
	flipX: 0x00d1_0902,
	flipY: 0x00d1_0903,
	left: 0x00d1_0904,
	top: 0x00d1_0905,
	right: 0x00d1_0906,
	bottom: 0x00d1_0907,
	caption: 0x00d1_0908,
} as const;

export const isPictureControl = ({id}: {id: number}): boolean => Object.values<number>(PictureControl).includes(id);
